// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/statistics.h"

#include <gnuradio/ccm/dsp/burst_report.h>

namespace gr::ccm::dsp {

/*!
 * \brief Notices a step of a chain's gain in its noise floor, however weak the users are.
 *
 * An interferer raises every floor, whereas a gain moves some and leaves the others as they were.
 * Noise that starts beside one antenna does that too, so a step is a doubt and no fault. With the
 * gains g_m that the floors indicate, the share of a channel's power that is in doubt is
 *
 *     mean (g_m − 1)² / mean g_m²
 */
class NoiseFloors
{
public:
    explicit NoiseFloors(int antennas) : d_usual(antennas), d_steps(antennas) {}

    //! Returns the share in doubt.
    float judge(const BurstReport& report);
    //! Takes the floors that come next for the usual ones.
    void forget() { d_frames = 0; }

private:
    Floats d_usual, d_steps; //!< logarithms of power
    int d_frames = 0;
};

} // namespace gr::ccm::dsp
