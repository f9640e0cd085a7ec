// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/linalg.h"
#include "core/vectors.h"

#include <gnuradio/ccm/dsp/direction_grid.h>

namespace gr::ccm::dsp {

/*!
 * \brief The covariance of a full lattice, as a real matrix.
 *
 * Each site m has a mirror image m' through the centre. The unitary transform
 *
 *     (T x)_m = ½ (1 − j) x_m + ½ (1 + j) x_m'
 *
 * makes every response real, but for a common phase. With the lags r(d) = Σ_g p_g exp(j ω_g · d),
 *
 *     (T R Tᴴ)_mn = Re r(m − n) + Im r(m − n')
 *
 * Its factors take a quarter of the work of R's own.
 */
class MirroredLattice
{
public:
    MirroredLattice(const DirectionGrid& grid, double carrier_ratio);
    //! A full lattice, unless it is a line so long that its FFTs are quicker.
    static bool suits(const DirectionGrid& grid)
    {
        return grid.orthogonal_bins() &&
               (grid.layout() == DirectionGrid::Layout::lattice || grid.antennas() <= 16);
    }

    void covariance(const float* pas, linalg::View<float> matrix);
    //! response_g = a_gᴴ Tᴴ Q T a_g, for a symmetric Q
    void quadratic(linalg::Input<float> matrix, float* response);
    //! T x, as [real, imaginary][site]; and back, where \p imaginary may be null.
    void to_real(const cfloat* x, float* parts) const;
    void from_real(const float* real, const float* imaginary, cfloat* x) const;

private:
    linalg::View<float> waves(int axis)
    {
        return linalg::view(d_waves[axis].data(), d_cells[axis], 2 * d_sites[axis]);
    }
    linalg::View<float> half() { return linalg::view(d_half.data(), 2 * d_sites[1], d_cells[0]); }
    linalg::View<float> products()
    {
        return linalg::view(d_products.data(), 2 * d_sites[1], 2 * d_sites[0]);
    }
    //! Calls visit(column's run in the matrix, the run of m − n, the run of m − n').
    template <class Value, class Visit>
    void for_each_run(linalg::View<Value> matrix, const Visit& visit);
    int lag(int rows, int columns) const
    {
        return (rows + d_sites[0] - 1) * (2 * d_sites[1] - 1) + columns + d_sites[1] - 1;
    }

    std::array<int, 2> d_sites, d_cells;
    std::vector<int> d_antennas;   //!< by site, row by row
    std::array<Floats, 2> d_waves; //!< [cosine, sine][lag][cell] along each axis
    Floats d_half, d_products, d_real_lags, d_imaginary_lags;
};

} // namespace gr::ccm::dsp
