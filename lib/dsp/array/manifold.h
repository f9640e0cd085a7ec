// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/linalg.h"
#include "core/vectors.h"

#include <gnuradio/ccm/dsp/direction_grid.h>
#include <memory>

namespace gr::ccm::dsp {

/*!
 * \brief The responses a_g of every grid cell at one carrier, as an operator: the A of eq. (18).
 *
 * The ArrayResponse defines them. On a lattice, a_g depends on the antennas' indices alone, and the
 * products below become FFTs or two small matrix products.
 */
class Manifold
{
public:
    //! The quickest implementation for the grid's layout.
    static std::unique_ptr<Manifold> make(const DirectionGrid& grid, double carrier_ratio = 1);
    virtual ~Manifold() = default;

    //! spectrum_g = a_gᴴ x
    virtual void scan(const cfloat* x, Complexes& spectrum) = 0;
    //! x = Σ spectrum_g a_g
    virtual void synthesise(const Complexes& spectrum, cfloat* x) = 0;
    //! Σ pas_g a_g a_gᴴ
    virtual void covariance(const float* pas, linalg::View<cfloat> matrix) = 0;
    //! response_g = a_gᴴ Q a_g, for Hermitian Q
    virtual void quadratic(linalg::Input<cfloat> matrix, float* response) = 0;

    //! power_g = |a_gᴴ x|²
    void scan_power(const cfloat* x, float* power);
    //! Σ pas_g a_g, which on a uniform line is the covariance's first column
    void lags(const float* pas, cfloat* column);
    //! The covariance times x.
    void apply(const float* pas, const cfloat* x, cfloat* product);

    const DirectionGrid& grid() const { return d_grid; }

protected:
    explicit Manifold(const DirectionGrid& grid);

    const DirectionGrid& d_grid;
    const int d_antennas;
    const int d_cells;
    Complexes d_spectrum;
};

std::unique_ptr<Manifold> make_line_manifold(const DirectionGrid& grid, double carrier_ratio);
std::unique_ptr<Manifold> make_lattice_manifold(const DirectionGrid& grid, double carrier_ratio);

} // namespace gr::ccm::dsp
