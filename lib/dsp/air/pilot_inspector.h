// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/pilot_waveform.h"
#include "air/preamble_paths.h"

#include <gnuradio/ccm/dsp/burst_report.h>

namespace gr::ccm::dsp {

/*!
 * \brief Finds each pilot's delay and the frame timing, and checks the pilots against the preamble.
 *
 * All users send the same preamble, which PreamblePaths splits into paths j with gains g_j over the
 * antennas. A user's pilot takes the same paths as its preamble.
 *
 * 1. Pilot k is correlated at the delay of path j, which gives y_kj. Their *path correlation*
 *
 *        ρ_kj = |g_jᴴ y_kj| / ‖g_j‖²
 *
 *    is 1 for a user who is alone on the path, and sums to 1 over users who share it.
 * 2. The frame timing is chosen so that the most pilots lie within their guards.
 * 3. A pilot whose power lies mostly outside its guard is `misaligned`. Any path outside adds to
 * the error of its own pilot, and of the pilots whose slots it reaches.
 * 4. The paths predict the sum of the pilots: Σ_j g_j ≈ Σ_k c_k y_k, with |c_k| = 1. A pilot is
 *    `damaged` if its least-squares |c_k| is further from 1 than 0.4 and four standard deviations.
 *
 * Limits against noise are quantiles of the Gamma distribution. The others are empirical.
 */
class PilotInspector
{
public:
    PilotInspector(const FrameFormat& format, const PilotWaveform& waveform, int channels);

    /*!
     * \param last_timing the last frame's, as a delay from this frame's detected start
     * \returns the frame timing, as such a delay in whole samples
     */
    int inspect(const BurstSamples& samples,
                const PreamblePaths& paths,
                std::optional<int> last_timing,
                BurstReport& report);
    //! Whether some pilot of the last burst stood out of the noise.
    bool received_any() const { return d_received_any; }

private:
    using Path = PreamblePaths::Path;

    void correlate(int pilot, double delay, double offset, cfloat* gains);
    float& correlation(int pilot, int path) { return d_correlations[path * d_pilots + pilot]; }
    float fitness(int pilot, int path);
    float overlap(int sender, int pilot, double delay) const;
    void assign_paths(BurstReport& report);
    int choose_timing(std::optional<int> last_timing);
    void place_pilot(int pilot, int timing, BurstReport::Pilot& report);
    void add_stray_paths(int timing, BurstReport& report);
    float predict_sum(int timing, double delay);
    void compare_with_preamble(int timing, BurstReport& report);
    void fit_sum(float error, BurstReport& report);

    const FrameFormat& d_format;
    const PilotWaveform& d_waveform;
    const PilotWaveform::Slot& d_slot;
    const int d_channels, d_pilots;
    std::vector<std::vector<cfloat>> d_slots;
    const BurstSamples* d_samples = nullptr;
    const std::vector<Path>* d_paths = nullptr;
    float d_noise = 0; //!< per sample
    bool d_received_any = false;
    Complexes d_reference, d_rotation, d_gains, d_sum, d_received, d_gram, d_solved;
    Floats d_correlations, d_votes;
    std::vector<int> d_received_pilots;
};

} // namespace gr::ccm::dsp
