// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/preamble_paths.h"

#include <gnuradio/ccm/dsp/burst_report.h>

namespace gr::ccm::dsp {

/*!
 * \brief Holds each pilot against the paths of the preamble, which all users share.
 *
 * A user's preamble and pilot take the same paths. So if path j, with the gains g_j, is of pilot k,
 * then that pilot's waveform at the path's delay correlates to y_kj ≈ g_j. The pilot's claim is
 *
 *     c_kj = |g_jᴴ y_kj| / ‖g_j‖²
 *
 * which is 1 for a user alone on the path, and sums to 1 over users who are aligned. The claims
 * give each user's delay. The frame is cut where the most pilots fit their guards, and paths that
 * do not fit are lost to their own pilot and disturb its neighbours.
 *
 * The paths that fit predict the sum of the pilots: Σ_j g_j ≈ Σ_k c_k y_k with |c_k| = 1. A pilot
 * that is cut, displaced or of another format breaks that.
 */
class PilotInspector
{
public:
    PilotInspector(const FrameFormat& format, int channels);

    /*!
     * \param last_cut the last frame's, as a delay from this frame's detected start
     * \returns the delay, in whole samples, at which the frame is to be cut
     */
    int inspect(const BurstSamples& samples,
                const PreamblePaths& paths,
                std::optional<int> last_cut,
                BurstReport& report);
    //! Whether some pilot of the last burst stood out of the noise.
    bool heard_any() const { return d_heard_any; }

private:
    using Path = PreamblePaths::Path;

    void correlate(int pilot, double delay, double offset, cfloat* gains);
    float& claim(int pilot, int path) { return d_claims[path * d_pilots + pilot]; }
    float fitness(int pilot, int path);
    float missing_share(double delay) const;
    float overlap_share(int sender, int pilot, double delay) const;
    void stake_claims(BurstReport& report);
    int choose_cut(std::optional<int> last_cut);
    void place_pilot(int pilot, int cut, BurstReport::Pilot& report);
    void charge_stray_paths(int cut, BurstReport& report);
    float predict_sum(int cut, double delay);
    void compare_with_preamble(int cut, BurstReport& report);
    void fit_sum(float error, BurstReport& report);

    const FrameFormat& d_format;
    const int d_channels, d_pilots;
    const int d_skipped, d_length; //!< of a slot: the samples before those measured, and those
    double d_earliest, d_latest;   //!< the delays that a slot absorbs
    std::vector<std::vector<cfloat>> d_waveforms;
    const BurstSamples* d_samples = nullptr;
    const std::vector<Path>* d_paths = nullptr;
    float d_noise = 0; //!< per sample
    bool d_heard_any = false;
    Complexes d_reference, d_rotation, d_gains, d_sum, d_heard, d_gram, d_solved;
    Floats d_claims, d_votes;
    std::vector<int> d_heard_pilots;
};

} // namespace gr::ccm::dsp
