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
 * What was seen again and again takes several such bursts.
 */
class BurstFaults
{
public:
    //! No phase undoes a longer delay, since the slot itself has moved.
    static constexpr float longest_undone_delay = 4;

    BurstFaults(int antennas, bool wideband);

    //! What the users' own channels do from frame to frame.
    enum class Users { steady, moving, wandering };

    /*!
     * Names the chains that are off in frequency, or jitter beyond a third of the \p tolerance.
     * Users whose offsets differ can look alike in one burst. But they leave each user's own
     * channel steady, and seldom show the same offset again and again.
     */
    bool name_unsteady(const BurstReport& report, float tolerance, Users users, Fault& fault);
    //! Whether name_unsteady() has seen an offset that it can neither confirm nor deny.
    bool suspects_offset() const { return d_suspects_offset; }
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
                       Fault& fault);
    void forget();

private:
    //! One quantity of every chain.
    struct Memory {
        void take(const BurstReport& report, float BurstReport::Chain::* member);
        void count_repeats(const BurstReport& report, float BurstReport::Chain::* member);
        float largest() const;
        bool name(Fault& fault, Fault::Code code, long number = 0) const;

        std::vector<float> values, sizes;
        float usual = 0;    //!< the median size of the last values that stood out
        int repeats = 0;    //!< bursts that showed about that size, less those that did not
        int known = 0;      //!< chains, in the burst that the values are of
        int detections = 1; //!< since the contrary was seen
        int calm = 0;       //!< bursts since it was last seen
        int frames_left = 0;
        bool holds = false, was_contradicted = false;
    };

    const bool d_wideband;
    int d_plain_offsets = 0; //!< recent bursts with more offset than users have
    bool d_suspects_offset = false;
    Memory d_delays, d_offsets;
    Complexes d_undone;
};

} // namespace gr::ccm::dsp
