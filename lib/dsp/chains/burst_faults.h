// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "chains/plane_wave_fit.h"

#include <gnuradio/ccm/dsp/burst_report.h>

namespace gr::ccm::dsp {

/*!
 * \brief Judges what synchronisation found of the chains within a burst.
 *
 * Fades and other users hide a chain's delay or offset in some bursts. What was seen therefore
 * holds until a burst shows the contrary, or for 32 frames; after the contrary, it must come twice.
 */
class BurstFaults
{
public:
    BurstFaults(int antennas, bool wideband);

    //! Names the chains that are off in frequency, or jitter beyond a third of the \p tolerance.
    //! Users whose offsets differ look alike, unless each one's phases are \p wandering too.
    bool
    name_unsteady(const BurstReport& report, float tolerance, bool wandering, std::string& fault);
    /*!
     * Returns the share of the power that the delays spoil. Beyond the tolerance, sets \p fault.
     * A calibration at the pilot's frequency may have undone the turn of a short delay: then
     * undoing it again takes the user's channel \p y further from a plane wave, and the delay is no
     * fault.
     */
    float judge_delays(const BurstReport& report,
                       const cfloat* y,
                       float tolerance,
                       PlaneWaveFit& fit,
                       std::string& fault);
    void forget();

private:
    //! One quantity of every chain.
    struct Memory {
        void take(const BurstReport& report, float BurstReport::Chain::* member);
        float largest() const;
        int name(std::string& text) const;

        std::vector<float> values;
        int known = 0;     //!< chains, in the burst that the values are of
        int sightings = 1; //!< since the contrary was seen
        int frames_left = 0;
        bool holds = false;
    };

    const bool d_wideband;
    int d_plain_offsets = 0; //!< recent bursts with more offset than users have
    Memory d_delays, d_offsets;
    Complexes d_undone;
};

} // namespace gr::ccm::dsp
