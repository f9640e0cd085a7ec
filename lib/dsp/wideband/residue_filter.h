// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/fft.h"

#include <gnuradio/ccm/dsp/link.h>

namespace gr::ccm::dsp {

/*!
 * \brief Keeps what the paths have left of a channel, where it stands out in angle and delay.
 *
 *     X = F r,    S = (|X|² smoothed a little + |X|² smoothed a lot) / 2σ²,    r̂ = α F⁻¹ (W X)
 *     W = max(1 − k / S, 0)
 *
 * F is the Fourier transform over the lattice and the subcarriers, at twice their resolution. On
 * other arrays it is over the subcarriers alone, and S is the antennas' mean. α falls to zero
 * unless far more passes than noise alone would let through. It is not in the paper.
 */
class ResidueFilter
{
public:
    ResidueFilter(const Link& link, int subcarriers);

    /*!
     * Filters a residue [antenna][subcarrier], which is zero but on \p used subcarriers.
     * \param share of the noise that the paths have left in it
     * \param missed the channel's power in it, for each value
     * \returns the error that it then has, summed over all its values
     */
    float filter(cfloat* residue, int used, float share, float missed, float noise_power);

private:
    struct Passed {
        float weight = 0, power = 0; //!< the means of W, and of W² |X|² / σ²
    };

    //! Leaves the filtered spectrum.
    Passed shrink(const cfloat* residue, int used, float noise_power);
    void blur(int axis, int stride, Floats& map);

    const Link& d_link;
    const int d_subcarriers;
    const bool d_on_lattice;
    const std::vector<int> d_shape; //!< slants or antennas, rows, columns, delays
    Fft d_fft;
    std::vector<std::size_t> d_starts; //!< of each antenna's subcarriers
    Complexes d_padded, d_spectrum, d_plane_in, d_plane_out;
    Floats d_power, d_narrow, d_wide, d_scratch;
    float d_noise_passed = 0;
};

} // namespace gr::ccm::dsp
