// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/archive.h>
#include <gnuradio/ccm/dsp/link.h>

namespace gr::ccm::dsp {

//! The PAS by model evidence, straight from LS estimates, over the last LinkConfig::memory frames.
class AdaptiveReconstructor
{
public:
    explicit AdaptiveReconstructor(const Link& link);
    ~AdaptiveReconstructor();

    //! \p ls is [row][antenna], \p pas is [row][cell], \p bearings is [row].
    void process(Rows rows, const cfloat* ls, float* pas, Bearing* bearings);
    //! One PAS for the \p count factors of a measured covariance. The noise power must be given.
    void fit(const cfloat* snapshots, int count, RowInfo& info, float* pas, Bearing& bearing);
    //! From 1 to the link's memory.
    void set_memory(int frames);
    const std::vector<Footprint>& footprints() const;
    //! Saves or restores what it remembers of earlier frames.
    void transfer(Archive& archive);

private:
    struct State;
    std::unique_ptr<State> d_state;
};

} // namespace gr::ccm::dsp
