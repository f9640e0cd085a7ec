// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/fft.h"
#include "signals/clock_slip.h"
#include "signals/waveform_scan.h"

namespace gr::ccm::dsp {

/*!
 * \brief Finds a known waveform s in the samples Y of an array, at any delay and carrier offset.
 *
 * It is there where the best combination of the streams correlates with it more than chance allows:
 *
 *     t = cᴴ (YᴴY)⁻¹ c / ‖s‖²,    c = Yᴴ s
 *
 * For D streams of N independent samples t follows Beta(D, N − D), whatever direction other traffic
 * comes from. The streams are the strongest directions in the band. A WaveformScan says where the
 * test is worth making.
 */
class WaveformSearch
{
public:
    WaveformSearch(const SearchDesign& design, int channels);

    /*!
     * In their order. None overlaps a better one.
     * \param offset the only carrier offset to scan, if it is known
     */
    const std::vector<WaveformMatch>&
    find(const std::vector<const cfloat*>& channels, int count, double offset = unknown);

private:
    using Candidate = WaveformScan::Candidate;

    bool form_streams(const std::vector<const cfloat*>& channels, int count);
    const cfloat* stream(int index) const { return row_of(d_streams.data(), index, d_size); }
    //! Sums each stream times the conjugate of the \p reference, in segments. Returns how many.
    int correlate(const Candidate& at, const cfloat* reference, int first, int length);
    //! The carrier offset that is left in the \p sums, [stream][segment].
    double remaining_offset(const cfloat* sums, int segments, const Fft& fft);
    //! Turns the \p sums back by that offset, and gives each stream's total.
    void add_up(cfloat* sums, int segments, double offset, cfloat* totals);
    bool passes_longer_head(Candidate& at);
    double slip_at(const Candidate& at);
    void test(Candidate at);

    const SearchDesign d_design;
    const int d_size, d_length, d_most_streams, d_segment, d_longer_head;
    const bool d_whole_band;
    Fft d_piece_fft, d_stream_fft, d_head_fft, d_segment_fft;
    WaveformScan d_scan;
    ClockSlip d_slip;
    int d_count = 0, d_stream_count = 0;
    Complexes d_in, d_out, d_spectra, d_streams, d_directions;
    Complexes d_reference, d_sums, d_white_sums, d_covariance, d_whitener, d_totals;
    Complexes d_padded, d_transform;
    Floats d_powers, d_levels, d_energies; //!< the last of the waveform, up to each segment
    std::vector<int> d_tried;
    std::vector<WaveformMatch> d_found, d_kept;
};

} // namespace gr::ccm::dsp
