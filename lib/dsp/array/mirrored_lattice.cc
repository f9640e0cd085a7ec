// SPDX-License-Identifier: GPL-3.0-or-later
#include "array/mirrored_lattice.h"

#include "array/covariance_solver.h"

namespace gr::ccm::dsp {

using linalg::view;

MirroredLattice::MirroredLattice(const DirectionGrid& grid, double carrier_ratio)
    : d_antennas(grid.antennas())
{
    for (int axis = 0; axis < 2; ++axis) {
        const int cells = d_cells[axis] = grid.axis(axis).cells,
                  sites = d_sites[axis] = cells / grid.axis(axis).cells_per_bin;
        d_waves[axis].resize(2 * sites * cells);
        for (int distance = 0; distance < sites; ++distance) {
            for (int cell = 0; cell < cells; ++cell) {
                const double angle = 2 * pi * carrier_ratio * distance * (cell - cells / 2) / cells;
                waves(axis)(cell, distance) = float(std::cos(angle));
                waves(axis)(cell, sites + distance) = float(std::sin(angle));
            }
        }
    }
    for (int m = 0; m < grid.antennas(); ++m)
        d_antennas[grid.axis(0).lattice[m] * d_sites[1] + grid.axis(1).lattice[m]] = m;
    d_half.resize(2 * d_sites[1] * d_cells[0]);
    d_products.resize(4 * grid.antennas());
    d_real_lags = d_imaginary_lags = Floats(lag(d_sites[0], 0));
}

template <class Value, class Visit>
void MirroredLattice::for_each_run(linalg::View<Value> matrix, const Visit& visit)
{
    const int rows = d_sites[0], columns = d_sites[1], pitch = 2 * columns - 1;
    Value* run = matrix.data;
    for (int row = 0; row < rows; ++row) {
        for (int column = 0; column < columns; ++column) {
            float *real = &d_real_lags[lag(-row, -column)],
                  *imaginary = &d_imaginary_lags[lag(row + 1 - rows, column + 1 - columns)];
            for (int other = 0; other < rows; ++other, run += columns)
                visit(run, real + other * pitch, imaginary + other * pitch);
        }
    }
}

void MirroredLattice::covariance(const float* pas, linalg::View<float> matrix)
{
    const int rows = d_sites[0], columns = d_sites[1];
    const auto sums = products();
    linalg::adjoint_times(waves(1), view(pas, d_cells[1], d_cells[0]), half());
    linalg::multiply(half(), waves(0), sums);
    for (int row = 0; row < rows; ++row) {
        for (int column = 0; column < columns; ++column) {
            const float cc = sums(column, row), cs = sums(columns + column, row),
                        sc = sums(column, rows + row), ss = sums(columns + column, rows + row);
            d_real_lags[lag(row, column)] = d_real_lags[lag(-row, -column)] = cc - ss;
            d_real_lags[lag(row, -column)] = d_real_lags[lag(-row, column)] = cc + ss;
            d_imaginary_lags[lag(-row, -column)] = -(d_imaginary_lags[lag(row, column)] = sc + cs);
            d_imaginary_lags[lag(-row, column)] = -(d_imaginary_lags[lag(row, -column)] = sc - cs);
        }
    }
    for_each_run(matrix, [=](float* __restrict run, const float* real, const float* imaginary) {
#pragma omp simd
        for (int i = 0; i < columns; ++i)
            run[i] = real[i] + imaginary[i];
    });
}

void MirroredLattice::quadratic(linalg::Input<float> matrix, float* response)
{
    const int rows = d_sites[0], columns = d_sites[1];
    std::fill(d_real_lags.begin(), d_real_lags.end(), 0);
    std::fill(d_imaginary_lags.begin(), d_imaginary_lags.end(), 0);
    for_each_run(matrix,
                 [=](const float* run, float* __restrict real, float* __restrict imaginary) {
#pragma omp simd
                     for (int i = 0; i < columns; ++i) {
                         real[i] += run[i];
                         imaginary[i] += run[i];
                     }
                 });
    const auto sums = products();
    for (int row = 0; row < rows; ++row) {
        for (int column = 0; column < columns; ++column) {
            // A lag of zero is its own opposite, and would count twice.
            const float weight = (row ? 1 : 0.5f) * (column ? 1 : 0.5f);
            const auto folded = [&](const Floats& lags, float sign, int side) {
                return weight *
                       (lags[lag(row, side * column)] + sign * lags[lag(-row, -side * column)]);
            };
            const float even = folded(d_real_lags, 1, 1), even_across = folded(d_real_lags, 1, -1),
                        odd = folded(d_imaginary_lags, -1, 1),
                        odd_across = folded(d_imaginary_lags, -1, -1);
            sums(column, row) = even + even_across;
            sums(columns + column, rows + row) = even_across - even;
            sums(column, rows + row) = odd + odd_across;
            sums(columns + column, row) = odd - odd_across;
        }
    }
    linalg::times_adjoint(sums, waves(0), half());
    linalg::multiply(waves(1), half(), view(response, d_cells[1], d_cells[0]));
}

void MirroredLattice::to_real(const cfloat* x, float* parts) const
{
    const int count = int(d_antennas.size());
    for (int site = 0; site < count; ++site) {
        const cfloat value = cfloat(0.5f, -0.5f) * x[d_antennas[site]] +
                             cfloat(0.5f, 0.5f) * x[d_antennas[count - 1 - site]];
        parts[site] = value.real();
        parts[count + site] = value.imag();
    }
}

void MirroredLattice::from_real(const float* real, const float* imaginary, cfloat* x) const
{
    const int count = int(d_antennas.size());
    const auto at = [&](int site) { return cfloat(real[site], imaginary ? imaginary[site] : 0); };
    for (int site = 0; site < count; ++site)
        x[d_antennas[site]] =
            cfloat(0.5f, 0.5f) * at(site) + cfloat(0.5f, -0.5f) * at(count - 1 - site);
}

namespace {

class MirroredSolver : public CovarianceSolver
{
public:
    explicit MirroredSolver(Manifold& manifold)
        : CovarianceSolver(manifold),
          d_lattice(manifold.grid(), 1),
          d_factor(std::size_t(d_antennas) * d_antennas),
          d_inverse(d_factor.size()),
          d_parts(2 * d_antennas),
          d_half(2 * d_antennas)
    {
    }

    double log_determinant() const override
    {
        return -2 * log_product(d_factor.data(), d_antennas, d_antennas + 1);
    }

    void solve(const cfloat* y, cfloat* x) override
    {
        const auto parts = view(d_parts.data(), d_antennas, 2),
                   half = view(d_half.data(), d_antennas, 2);
        d_lattice.to_real(y, parts.data);
        for (int part = 0; part < 2; ++part)
            linalg::adjoint_times(square(d_factor), view(parts.column(part), d_antennas),
                                  view(half.column(part), d_antennas));
        linalg::multiply(square(d_factor), half, parts);
        d_lattice.from_real(parts.column(0), parts.column(1), x);
    }

    float inverse_response(float* response) override
    {
        const auto inverse = square(d_inverse);
        linalg::square_triangle(square(d_factor), inverse);
        d_lattice.quadratic(inverse, response);
        float trace = 0;
        for (int m = 0; m < d_antennas; ++m)
            trace += inverse(m, m);
        return trace;
    }

    float inverse_trace() override
    {
        return dot(d_factor.data(), d_factor.data(), int(d_factor.size()));
    }

private:
    linalg::View<float> square(Floats& storage) const
    {
        return view(storage.data(), d_antennas, d_antennas);
    }

    bool try_factor(const float* pas, float loading) override
    {
        const auto matrix = square(d_inverse);
        d_lattice.covariance(pas, matrix);
        linalg::add_to_diagonal(matrix, loading);
        return linalg::factor_inverse(matrix, square(d_factor));
    }

    MirroredLattice d_lattice;
    Floats d_factor, d_inverse, d_parts, d_half;
};

} // namespace

std::unique_ptr<CovarianceSolver> make_mirrored_solver(Manifold& manifold)
{
    return std::make_unique<MirroredSolver>(manifold);
}

} // namespace gr::ccm::dsp
