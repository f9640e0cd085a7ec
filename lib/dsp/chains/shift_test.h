// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/fft.h"

namespace gr::ccm::dsp {

/*!
 * \brief Finds the chains whose sequence x has a slope of phase that the others' has not.
 *
 *     P_m(ν) = |Σ_n x_m(n) exp(−j 2π ν n)|²
 *
 * Over subcarriers such a slope is a delay, and over time a frequency offset. Multipath moves the
 * peak of P as well, but changes its shape. So a chain counts only if its shifted √P is far nearer
 * to the others' than its own is. Within a lobe's width shapes say little: there half of the
 * chains must agree, and the chain must be one of a group, or have the others' power and slope of
 * magnitude.
 */
class ShiftTest
{
public:
    //! \param least_shift that is named, in widths of the peak
    ShiftTest(int chains, int length, float least_shift);

    //! Returns whether any chain of \p sequences, [chain][length], is shifted.
    //! \param noise of each value, if a filter has removed it from most of the profile
    bool measure(const cfloat* sequences, float noise = 0);
    //! From most other chains, in cycles per value: 0 unless it stands out, NaN if it is hidden.
    float shift(int chain) const { return d_shifts[chain] / float(d_fft.size()); }

private:
    struct Peak {
        float power, floor, deviation; //!< the last is of its place, in widths
        float centroid;                //!< of the sequence's power, as a share of its length
    };

    void profile(const cfloat* sequence, float shift, float* powers);
    Peak find_peak(const cfloat* sequence, int chain, float noise);
    float scatter_within(float reach, float width) const;
    float width_of(const float* powers) const;
    bool is_shifted_copy(
        const cfloat* sequence, int chain, const Peak& usual, float width, bool in_group);

    const int d_chains, d_length;
    const float d_least_shift;
    Fft d_fft;
    Complexes d_padded, d_transform;
    Floats d_profiles, d_usual, d_scratch, d_shifts; //!< the last in cells of the FFT
    std::vector<Peak> d_peaks;
};

} // namespace gr::ccm::dsp
