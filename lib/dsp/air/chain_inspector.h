// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/preamble_paths.h"

#include <gnuradio/ccm/dsp/burst_report.h>

namespace gr::ccm::dsp {

/*!
 * \brief Finds, within one preamble, the chains that are late, off in frequency, or jitter.
 *
 * Multipath gives every antenna every path, so a delay that some chains have and the others lack
 * altogether is the chains' own. And noise, Doppler and other users move a chain's amplitude as
 * much as its phase, so a phase that moves alone is an oscillator's. Over segments s,
 *
 *     u_ms = x̂_msᴴ x_ms / ‖x̂_ms‖,    for the samples x and their fit x̂ by the paths
 *
 * and the variance of u across its own direction, less that along it, is the jitter's power.
 */
class ChainInspector
{
public:
    ChainInspector(double sample_rate_hz, int channels);

    //! Fills report.chains, with an entry for each channel of the \p samples.
    void inspect(const BurstSamples& samples, PreamblePaths& paths, BurstReport& report);

private:
    using Paths = std::vector<PreamblePaths::Path>;

    void find_delays(const Paths& paths, float noise, BurstReport& report);
    void find_late_group(const Paths& paths, float noise, BurstReport& report);
    float power_beside(const Paths& paths, int channel, double usual) const;
    bool arrives_apart(const Paths& paths, int channel, double usual) const;
    void correlate_segments(const BurstSamples& samples, PreamblePaths& paths);
    void join_segments();
    bool find_jitter(int segments, BurstReport& report);
    void find_offsets(int segments, BurstReport& report);

    const double d_sample_rate_hz;
    const int d_channels;
    Floats d_peaks, d_powers, d_values, d_lateness, d_norms;
    Complexes d_segments, d_turned;
    bool d_noisy = false;
};

} // namespace gr::ccm::dsp
