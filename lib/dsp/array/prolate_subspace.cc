// SPDX-License-Identifier: GPL-3.0-or-later
#include "array/prolate_subspace.h"

namespace gr::ccm::dsp {

using linalg::view;

namespace {
//! With the few dimensions that its edges add, a wider support would exceed max_dimensions.
constexpr int max_bins = 44;
//! Below this many antennas the full matrices are as quick.
constexpr int least_antennas = 33;
//! Directions with less of the strongest one's power are dropped: that is rounding.
constexpr float negligible = 2e-6f;
} // namespace

ProlateSubspace::ProlateSubspace(const DirectionGrid& grid,
                                 double carrier_ratio,
                                 int least_dimensions)
    : d_grid(grid),
      d_carrier_ratio(carrier_ratio),
      d_least_dimensions(least_dimensions),
      d_antennas(grid.antennas()),
      d_reduced(max_dimensions * max_dimensions),
      d_parts(d_antennas * std::clamp(least_dimensions, 2, max_bins)),
      d_turn(d_antennas)
{
}

const ProlateSubspace::Basis& ProlateSubspace::basis_for(int bins)
{
    Basis& basis = d_bases[bins];
    if (basis.cells)
        return basis;
    const int cells = basis.cells = bins * d_grid.cells_per_bin();
    // A response that is centred on the array has an even real part and an odd imaginary
    // part, so their sum keeps all of it, and keeps inner products.
    Floats responses(d_antennas * cells), gram(cells * cells), powers(cells);
    const auto steering = view(responses.data(), d_antennas, cells);
    for (int cell = 0; cell < cells; ++cell) {
        const double step = 2 * pi * d_carrier_ratio * (cell - 0.5 * (cells - 1)) / d_grid.cells();
        for (int m = 0; m < d_antennas; ++m)
            steering(m, cell) =
                float(std::sqrt(2.0) * std::sin(step * (m - 0.5 * (d_antennas - 1)) + pi / 4));
    }
    linalg::adjoint_times(steering, steering, view(gram.data(), cells, cells));
    linalg::eigen_decompose(view(gram.data(), cells, cells), powers.data());
    const auto needed = std::count_if(powers.begin(), powers.end(),
                                      [&](float power) { return power > negligible * powers[0]; });
    basis.dimensions =
        std::clamp(int(needed), d_least_dimensions, std::min(d_antennas, max_dimensions));

    basis.vectors.resize(d_antennas * basis.dimensions);
    basis.steering.resize(basis.dimensions * cells);
    const auto vectors = view(basis.vectors.data(), d_antennas, basis.dimensions);
    linalg::multiply(steering, view(gram.data(), cells, basis.dimensions), vectors);
    linalg::orthonormalise(vectors);
    linalg::adjoint_times(vectors, steering, view(basis.steering.data(), basis.dimensions, cells));
    d_weighted.resize(std::max(d_weighted.size(), basis.steering.size()));
    return basis;
}

bool ProlateSubspace::reduce(const float* pas)
{
    if (d_grid.layout() != DirectionGrid::Layout::uniform_line || d_antennas < least_antennas)
        return false;
    const int cells = d_grid.cells(), per_bin = d_grid.cells_per_bin();
    const CellRun support = support_of(pas, cells);
    // Even widths only, to keep the number of bases small.
    const int bins =
        (std::max((support.count + per_bin - 1) / per_bin, d_least_dimensions) + 1) / 2 * 2;
    // At another carrier the two endfire sides are no longer neighbours.
    const bool torn = support.first + support.count > cells && d_carrier_ratio != 1;
    if (torn || bins * std::max(1.0, d_carrier_ratio) > std::min(max_bins, d_antennas - 8))
        return false;

    d_basis = &basis_for(bins);
    const int skipped = (d_basis->cells - support.count) / 2;
    const auto steering =
        view(row_of(d_basis->steering.data(), skipped, dimensions()), dimensions(), support.count);
    const auto weighted = view(d_weighted.data(), dimensions(), support.count);
    for (int i = 0; i < support.count; ++i) {
        const int cell = support.first + i;
        const float power = pas[cell < cells ? cell : cell - cells];
        for (int k = 0; k < weighted.rows; ++k)
            weighted(k, i) = power * steering(k, i);
    }
    linalg::times_adjoint(weighted, steering, covariance());
    const double centre = support.first - skipped + 0.5 * (d_basis->cells - 1) - cells / 2;
    phase_ramp(0, 2 * pi * d_carrier_ratio * centre / cells, d_turn.data(), d_antennas);
    return true;
}

void ProlateSubspace::project(const cfloat* x, float* coordinates)
{
    for (int m = 0, mirror = d_antennas - 1; m < d_antennas; ++m, --mirror) {
        const cfloat value = cfloat(0.5f, -0.5f) * x[m] * std::conj(d_turn[m]) +
                             cfloat(0.5f, 0.5f) * x[mirror] * std::conj(d_turn[mirror]);
        d_parts[m] = value.real();
        d_parts[d_antennas + m] = value.imag();
    }
    for (int part = 0; part < 2; ++part)
        linalg::adjoint_times(view(d_basis->vectors.data(), d_antennas, dimensions()),
                              view(&d_parts[part * d_antennas], d_antennas),
                              view(coordinates + part * dimensions(), dimensions()));
}

void ProlateSubspace::expand(const float* coordinates, cfloat* x)
{
    for (int part = 0; part < 2; ++part)
        linalg::multiply(view(d_basis->vectors.data(), d_antennas, dimensions()),
                         view(coordinates + part * dimensions(), dimensions()),
                         view(&d_parts[part * d_antennas], d_antennas));
    const auto at = [&](int m) { return cfloat(d_parts[m], d_parts[d_antennas + m]); };
    for (int m = 0; m < d_antennas; ++m)
        x[m] =
            d_turn[m] * (cfloat(0.5f, 0.5f) * at(m) + cfloat(0.5f, -0.5f) * at(d_antennas - 1 - m));
}

void ProlateSubspace::expand_real(const float* coordinates, int count, cfloat* vectors)
{
    const int antennas = d_antennas;
    const auto parts = view(d_parts.data(), antennas, count);
    linalg::multiply(view(d_basis->vectors.data(), antennas, dimensions()),
                     view(coordinates, dimensions(), count), parts);
    for (int index = 0; index < count; ++index) {
        const float* __restrict part = parts.column(index);
        auto* __restrict pairs = reinterpret_cast<float*>(row_of(vectors, index, antennas));
        for (int m = 0; m < antennas; ++m) {
            pairs[2 * m] = 0.5f * (part[m] + part[antennas - 1 - m]);
            pairs[2 * m + 1] = 0.5f * (part[m] - part[antennas - 1 - m]);
        }
        cfloat* vector = row_of(vectors, index, antennas);
        volk_32fc_x2_multiply_32fc(vector, vector, d_turn.data(), antennas);
    }
}

} // namespace gr::ccm::dsp
