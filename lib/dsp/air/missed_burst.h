// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/preamble_detector.h"

#include <gnuradio/ccm/dsp/fault.h>

namespace gr::ccm::dsp {

/*!
 * \brief Says why a search found no burst.
 *
 * A carrier offset turns u(n) = Σ_m x_m(n) x_m*(n − 1) by a constant phase only, and a mirrored
 * spectrum conjugates it. One search of u for the preamble's own u thus finds bursts of either
 * kind. The detector then tries that one start at every offset.
 */
class MissedBurst
{
public:
    MissedBurst(const FrameFormat& format, int channels, bool downlink);

    //! For a search of one period from \p first.
    void explain(PreambleDetector& detector, const Channels& channels, int first, Fault& fault);

private:
    const double d_sample_rate_hz, d_max_offset_hz;
    const int d_period;
    PreambleDetector d_search;
    Complexes d_products, d_centred, d_product, d_mirrored;
    Channels d_single, d_mirrored_channels;
};

} // namespace gr::ccm::dsp
