// SPDX-License-Identifier: GPL-3.0-or-later
#include "array/manifold.h"

namespace gr::ccm::dsp {

using linalg::view;

namespace {

//! Any geometry, from a table of the steering vectors.
class TabulatedManifold : public Manifold
{
public:
    TabulatedManifold(const DirectionGrid& grid, double carrier_ratio)
        : Manifold(grid),
          d_steering(std::size_t(d_antennas) * d_cells),
          d_scratch(std::size_t(d_antennas) * d_cells)
    {
        for (int cell = 0; cell < d_cells; ++cell)
            grid.steering(grid.point(cell), carrier_ratio, steering().column(cell));
    }

    void scan(const cfloat* x, Complexes& spectrum) override
    {
        linalg::adjoint_times(steering(), view(x, d_antennas), view(spectrum.data(), d_cells));
    }

    void synthesise(const Complexes& spectrum, cfloat* x) override
    {
        linalg::multiply(steering(), view(spectrum.data(), d_cells), view(x, d_antennas));
    }

    void covariance(const float* pas, linalg::View<cfloat> matrix) override
    {
        auto weighted = view(d_scratch.data(), d_antennas, 0);
        for (int cell = 0; cell < d_cells; ++cell) {
            if (pas[cell] > 0) {
                cfloat* column = weighted.column(weighted.columns++);
                std::copy_n(steering().column(cell), d_antennas, column);
                scale(column, std::sqrt(pas[cell]), d_antennas);
            }
        }
        linalg::times_adjoint(weighted, weighted, matrix);
    }

    void quadratic(linalg::Input<cfloat> matrix, float* response) override
    {
        const auto product = view(d_scratch.data(), d_antennas, d_cells);
        linalg::multiply(matrix, steering(), product);
        for (int cell = 0; cell < d_cells; ++cell)
            response[cell] = dot(steering().column(cell), product.column(cell), d_antennas).real();
    }

private:
    linalg::View<cfloat> steering() { return view(d_steering.data(), d_antennas, d_cells); }

    Complexes d_steering, d_scratch;
};

} // namespace

std::unique_ptr<Manifold> Manifold::make(const DirectionGrid& grid, double carrier_ratio)
{
    switch (grid.layout()) {
    case DirectionGrid::Layout::uniform_line:
        return make_line_manifold(grid, carrier_ratio);
    case DirectionGrid::Layout::lattice:
        return make_lattice_manifold(grid, carrier_ratio);
    default:
        return std::make_unique<TabulatedManifold>(grid, carrier_ratio);
    }
}

Manifold::Manifold(const DirectionGrid& grid)
    : d_grid(grid),
      d_antennas(grid.antennas()),
      d_cells(grid.cells()),
      d_spectrum(d_cells)
{
}

void Manifold::scan_power(const cfloat* x, float* power)
{
    scan(x, d_spectrum);
    volk_32fc_magnitude_squared_32f(power, d_spectrum.data(), d_cells);
}

void Manifold::lags(const float* pas, cfloat* column)
{
    std::copy_n(pas, d_cells, d_spectrum.begin());
    synthesise(d_spectrum, column);
}

void Manifold::apply(const float* pas, const cfloat* x, cfloat* product)
{
    scan(x, d_spectrum);
    multiply_by(d_spectrum.data(), pas, d_cells);
    synthesise(d_spectrum, product);
}

} // namespace gr::ccm::dsp
