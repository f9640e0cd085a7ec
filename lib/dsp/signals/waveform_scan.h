// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/fft.h"

#include <gnuradio/ccm/dsp/signal_receiver.h>

namespace gr::ccm::dsp {

/*!
 * \brief Correlates streams y with the head s of a waveform at every delay and offset, by FFT.
 *
 *     score(n, f) = Σ_d |Σ_k y_d(n + k) s*(k) exp(−j 2π f k)|² / (‖s‖² Σ_k |y_d(n + k)|²)
 */
class WaveformScan
{
public:
    struct Candidate {
        int start; //!< of the waveform
        double offset;
        float score;
    };

    WaveformScan(const SearchDesign& design, int streams);

    /*!
     * The peaks above the threshold, best first, in \p count samples that lie \p stride apart from
     * stream to stream. A known \p offset is the only one that is scanned.
     */
    const std::vector<Candidate>&
    scan(const cfloat* streams, int stream_count, int stride, int count, double offset);

private:
    void weigh(const cfloat* stream, int places, float* weights) const;

    const SearchDesign& d_design;
    Fft d_fft;
    const int d_hop, d_step, d_reach; //!< the offsets are d_step bins apart, d_reach to each side
    std::vector<Complexes> d_filters, d_spectra;
    Complexes d_product, d_overlaps;
    Floats d_weights, d_score, d_best;
    std::vector<int> d_best_filter;
    std::vector<Candidate> d_candidates;
};

} // namespace gr::ccm::dsp
