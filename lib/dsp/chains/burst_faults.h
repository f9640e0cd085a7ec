// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "chains/plane_wave_fit.h"

#include <gnuradio/ccm/dsp/burst_report.h>

namespace gr::ccm::dsp {

//! Names the chains that are off in frequency, or jitter beyond a third of the \p tolerance.
bool name_unsteady_chains(const BurstReport& report, float tolerance, std::string& fault);

/*!
 * \brief Judges the chains' delays, each sample of which turns a pilot.
 *
 * A calibration at the pilot's frequency may have undone the turn of a short delay: then undoing it
 * again takes the user's channel \p y further from a plane wave, and the delay is no fault.
 */
class DelayTest
{
public:
    DelayTest(int antennas, bool wideband) : d_wideband(wideband), d_undone(antennas) {}

    //! Returns the share of the power that the delays spoil. Beyond the tolerance, sets \p fault.
    float judge(const BurstReport& report,
                const cfloat* y,
                float tolerance,
                PlaneWaveFit& fit,
                std::string& fault);

private:
    const bool d_wideband;
    Complexes d_undone;
};

} // namespace gr::ccm::dsp
