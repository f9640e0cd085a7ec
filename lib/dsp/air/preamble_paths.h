// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/burst_samples.h"

namespace gr::ccm::dsp {

/*!
 * \brief Splits what arrives of the preamble p into paths: the users, and their echoes.
 *
 *     x(n) = Σ_j g_j p(n − d_j) exp(j ω_j (n − N/2)) + residual(n)
 *
 * Each path is fitted at a delay d between samples and subtracted, for as long as the detector
 * finds another in what is left. With one pilot, all paths have the offset ω of the first.
 */
class PreamblePaths
{
public:
    struct Path {
        double delay;        //!< in samples after the detected start
        double offset;       //!< radians per sample
        float energy;        //!< ‖g‖²
        const cfloat* gains; //!< [channel]
    };

    PreamblePaths(const FrameFormat& format, int channels);

    //! \param offset of the detection, in radians per sample
    void fit(const BurstSamples& samples, PreambleDetector& detector, double offset);

    const std::vector<Path>& paths() const { return d_paths; }
    //! From the detected start.
    const cfloat* residual(int channel) const { return d_residual_channels[channel] + before; }
    //! The channel's paths under the detected preamble, as if all had the offset of the first.
    void fit_at_one_offset(const BurstSamples& samples, int channel, cfloat* fitted);
    //! Per antenna, under the detected preamble.
    float residual_power() const;
    //! The power of the first path's mirror image in the residual, over that path's own.
    float image_share();

    //! What a path at one delay gives a correlator at another, \p lag samples away.
    static double correlation(double lag) { return sinc(0.8 * lag); }

private:
    //! Room for the tails of a delay between samples.
    static constexpr int tail = 12, shape_length = PreambleDetector::length + 2 * tail;
    static constexpr int before = BurstSamples::reach, span = PreambleDetector::length + 2 * before;

    //! Puts the path's waveform into d_waveform, and returns where in the residual it begins.
    int shape(double delay, double offset);
    float project(double delay, double offset, cfloat* gains);
    void add_path(double delay, double offset);

    const int d_channels, d_most_paths;
    const bool d_one_offset;
    Complexes d_shapes, d_rotation, d_waveform, d_residual, d_gains;
    double d_rotation_offset = unknown;
    Channels d_residual_channels;
    std::vector<Path> d_paths;
};

} // namespace gr::ccm::dsp
