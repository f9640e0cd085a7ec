// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/archive.h>
#include <gnuradio/ccm/dsp/link.h>
#include <gnuradio/ccm/dsp/ls_frame.h>

namespace gr::ccm::dsp {

/*!
 * \brief The PAS of a method that locates users, straight from LS estimates.
 *
 * Each row is freed of the other users of its pilot, joined by its last LinkConfig::memory frames,
 * and given to the method; a link of any other method gets `adaptive`. The bearing is the peak of
 * Σ_t |a(θ)ᴴ y_t|², and the interval holds 98% of the PAS.
 */
class AdaptiveReconstructor
{
public:
    explicit AdaptiveReconstructor(const Link& link, SharedUserModels models = {});
    ~AdaptiveReconstructor();

    //! \p ls is [row][antenna], \p pas is [row][cell], \p bearings is [row].
    void process(Rows rows, const cfloat* ls, float* pas, Bearing* bearings);
    //! \p earlier is null, or from a PathResolver: [row][memory − 1][antenna], then zeros.
    void process(Rows rows, const cfloat* ls, const cfloat* earlier, float* pas, Bearing* bearings);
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
