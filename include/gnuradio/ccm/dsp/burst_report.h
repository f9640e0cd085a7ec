// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/types.h>
#include <vector>

namespace gr::ccm::dsp {

/*!
 * \brief What the preamble and the quiet time around an uplink burst say of its pilots and chains.
 *
 * Synchronisation gathers it, since only the payload goes on. Powers are per antenna, in the units
 * of an LS estimate.
 */
struct BurstReport {
    struct Pilot {
        std::int32_t cause = no_cause;
        float delay_samples = unknown;
        //! The log likelihood ratio for the pilot that the preamble predicts, against none.
        //! NaN where pilots share the preamble.
        float evidence = unknown;
        float matched_power = 0; //!< of the pilot's waveform, on the best path of the preamble
        float aligned_power = 0; //!< the same in the direction of that path, summed over antennas
        float overlap_power = 0; //!< of other users' pilots in its slot
        float echo_power = 0;    //!< of its own channel, lost beyond the guard
    };

    //! Of the quieter side of the burst.
    struct Quiet {
        float tone_power = unknown;     //!< what a narrowband pilot's correlator gives there
        float residual_power = unknown; //!< the noise that its residual indicates
        float interference_power = 0;   //!< what is directional, or a spur, on the pilots
        float band_power = unknown;     //!< what a wideband pilot's subcarriers hold there
        int measurements = 0;           //!< that tone_power is the mean of
    };

    //! A fault is 0 unless it stands out, and NaN where noise or multipath may hide it.
    struct Chain {
        float delay_samples = unknown; //!< behind most other chains
        float offset_hz = unknown;     //!< from most other chains
        float jitter_rad = 0;          //!< rms, over the preamble
        float noise_floor = unknown;   //!< the power of a sample in the quiet time
    };

    std::vector<Pilot> pilots; //!< empty if nothing was inspected
    std::vector<Chain> chains;
    Quiet quiet;
    float jitter_share = 0;    //!< of the power, that the chains' phases move within the burst
    float image_share = 0;     //!< of the power, that IQ imbalance mirrors
    bool unexplained = false;  //!< most of the preamble belongs to no pilot
    bool incomplete = false;   //!< a good part of it does
    bool recalibrated = false; //!< the chains' corrections are new

    //! It keeps its memory.
    void clear()
    {
        pilots.clear();
        chains.clear();
        quiet = {};
        jitter_share = image_share = 0;
        unexplained = incomplete = recalibrated = false;
    }
};

} // namespace gr::ccm::dsp
