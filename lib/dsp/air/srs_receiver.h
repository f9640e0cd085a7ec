// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/fft.h"

#include <gnuradio/ccm/dsp/frame_format.h>

namespace gr::ccm::dsp {

/*!
 * \brief LS estimates on the subcarriers of one SRS pilot, 3GPP TS 38.211 §6.4.1.4.
 *
 *     ĥ(n) = (Y₁(n) + Y₂(n)) s*(n) / 2,    σ² = mean |Y₁(n) − Y₂(n)|² / 4
 *
 * Y₁ and Y₂ are the scaled spectra of the symbol and its repetition, and s is the sequence.
 */
class SrsReceiver
{
public:
    explicit SrsReceiver(const FrameFormat& format);

    /*!
     * \param samples  the two symbols, strided
     * \param rotation the carrier offset to take out of them
     * \returns the noise power of one estimate, from the difference of the symbols
     */
    float receive(int pilot, const cfloat* samples, int stride, const cfloat* rotation, cfloat* ls);
    //! [subcarrier] of the last call: draws of the estimates' noise.
    const cfloat* differences() const { return d_differences.data(); }

private:
    void design_shift_filter();

    const FrameFormat& d_format;
    const int d_subcarriers;
    Fft d_fft;
    std::vector<std::vector<cfloat>> d_sequences; //!< by cyclic shift
    Complexes d_symbol, d_shift_filter, d_mixed, d_differences;
    std::array<Complexes, 2> d_bins;
};

} // namespace gr::ccm::dsp
