// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/fft.h"

#include <gnuradio/ccm/dsp/frame_format.h>

namespace gr::ccm::dsp {

/*!
 * \brief Finds the preamble in delay and frequency, over all antennas.
 *
 * Each antenna's correlation is divided by its own energy, so the sum under noise is Gamma
 * distributed whatever the chains' gains are, and the threshold follows from that.
 */
class PreambleDetector
{
public:
    PreambleDetector(const FrameFormat& format, int channels, bool downlink);

    struct Detection {
        bool found = false;
        int start = 0;
        double offset = 0; //!< radians per sample
    };

    //! Tries \p count starts from \p first. The channels reach a preamble beyond the last.
    Detection search(const std::vector<const cfloat*>& channels, int first, int count);
    //! Whether a channel holds the preamble's mirror image and not the preamble.
    bool mirrored(const cfloat* channel, const Detection& detection);

private:
    void transform(const cfloat* samples, int starts, cfloat* bins, float* weights);
    double refine_offset(const std::vector<const cfloat*>& channels, const Detection& detection);
    void expect(double offset);

    const std::vector<cfloat> d_preamble;
    const int d_largest_shift;
    const float d_threshold;
    Fft d_fft;
    Complexes d_matched, d_bins, d_signal, d_transform, d_expected, d_segments;
    Floats d_weights, d_metric;
};

} // namespace gr::ccm::dsp
