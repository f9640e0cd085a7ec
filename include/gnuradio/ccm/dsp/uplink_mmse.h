// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/link.h>

namespace gr::ccm::dsp {

//! R_k (σ² I + Σ R_i)⁻¹ y for each row, with the sum over the users of its pilot.
class UplinkMmse
{
public:
    explicit UplinkMmse(const Link& link);
    ~UplinkMmse();

    //! \p channel and \p estimate are [row][antenna]. A missing noise power is estimated.
    void process(Rows rows, const cfloat* channel, const float* pas, cfloat* estimate);

private:
    struct State;
    std::unique_ptr<State> d_state;
};

} // namespace gr::ccm::dsp
