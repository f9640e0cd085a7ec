// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/fft.h"
#include "core/linalg.h"

#include <gnuradio/ccm/dsp/frame_format.h>
#include <optional>

namespace gr::ccm::dsp {

//! The samples of several channels, each in a row of its own.
using Channels = std::vector<const cfloat*>;

/*!
 * \brief Finds a preamble p of N samples in delay and frequency, over M antennas.
 *
 * Candidates are the peaks of Σ_m |pᴴ x_m|² / ‖x_m‖². That sum would take any directional signal
 * for M independent ones, so a candidate must pass Kelly's test, on the N×M samples X under it:
 *
 *     t = pᴴ X (XᴴX)⁻¹ Xᴴ p / ‖p‖²,    −(N − M/2) ln(1 − t) > threshold
 *
 * Without the preamble, the left side is nearly Gamma(M) whatever the antennas have in common:
 * interferers, DC, spurs or the station's own transmitter. Where they have something in common and
 * no candidate passes, the search is repeated on whitened channels, which nulls those signals.
 */
class PreambleDetector
{
public:
    static constexpr int length = FrameFormat::preamble_length;

    //! \param largest_offset in radians per sample
    PreambleDetector(std::vector<cfloat> preamble, int channels, double largest_offset);

    struct Detection {
        bool found = false;
        int start = 0;
        double offset = 0;  //!< radians per sample
        float strength = 0; //!< of the candidate; 0 if only whitening found it
    };

    /*!
     * Tries \p count starts from \p first. The channels reach a preamble beyond the last.
     * \param offset if it is known
     */
    Detection
    search(const Channels& channels, int first, int count, std::optional<double> offset = {});
    //! Tries every offset up to half the sample rate, at one start.
    Detection search_offsets(const Channels& channels, int start);
    //! Whether a channel holds the preamble's mirror image and not the preamble.
    bool mirrored(const cfloat* channel, const Detection& detection);

private:
    using Matrix = linalg::View<cfloat>;

    Matrix load(const Channels& channels, int first, int count);
    Detection best_candidate(Matrix block, std::optional<double> offset);
    double refine_offset(Matrix block, const Detection& detection);
    bool passes(Matrix block, const Detection& detection);
    void transform(const cfloat* samples, int starts, cfloat* bins, float* weights);
    void expect(double offset);

    const std::vector<cfloat> d_preamble;
    const int d_largest_shift;
    const float d_candidate_threshold;
    std::vector<float> d_thresholds; //!< of Kelly's test, for each group of channels
    Fft d_fft;
    Complexes d_block, d_whitened, d_under, d_matched, d_bins, d_signal, d_transform, d_expected,
        d_segments;
    Floats d_weights, d_metric;
};

} // namespace gr::ccm::dsp
