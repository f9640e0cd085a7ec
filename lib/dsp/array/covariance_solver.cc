// SPDX-License-Identifier: GPL-3.0-or-later
#include "array/covariance_solver.h"

#include "array/mirrored_lattice.h"

namespace gr::ccm::dsp {

using linalg::view;

namespace {

class CholeskySolver : public CovarianceSolver
{
public:
    explicit CholeskySolver(Manifold& manifold)
        : CovarianceSolver(manifold),
          d_factor(std::size_t(d_antennas) * d_antennas),
          d_inverse(d_factor.size()),
          d_half(d_antennas)
    {
    }

    double log_determinant() const override
    {
        double total = 0;
        for (int m = 0; m < d_antennas; ++m)
            if (d_manifold.grid().active(m))
                total -= 2 * std::log(double(d_factor[m * (d_antennas + 1)].real()));
        return total;
    }

    void solve(const cfloat* y, cfloat* x) override
    {
        const auto half = view(d_half.data(), d_antennas);
        linalg::adjoint_times(square(d_factor), view(y, d_antennas), half);
        linalg::multiply(square(d_factor), half, view(x, d_antennas));
    }

    float inverse_response(float* response) override
    {
        linalg::square_triangle(square(d_factor), square(d_inverse));
        d_manifold.quadratic(square(d_inverse), response);
        return inverse_trace();
    }

    float inverse_trace() override { return energy(d_factor.data(), d_antennas * d_antennas); }

private:
    linalg::View<cfloat> square(Complexes& storage) const
    {
        return view(storage.data(), d_antennas, d_antennas);
    }

    bool try_factor(const float* pas, float loading) override
    {
        const auto matrix = square(d_inverse);
        d_manifold.covariance(pas, matrix);
        linalg::add_to_diagonal(matrix, loading);
        if (!linalg::factor_inverse(matrix, square(d_factor)))
            return false;
        for (int m = 0; m < d_antennas; ++m)
            square(d_factor)(m, m) *= float(d_manifold.grid().active(m));
        return true;
    }

    Complexes d_factor, d_inverse, d_half;
};

} // namespace

std::unique_ptr<CovarianceSolver> CovarianceSolver::make(Manifold& manifold)
{
    if (manifold.grid().layout() == DirectionGrid::Layout::uniform_line &&
        !MirroredLattice::suits(manifold.grid()))
        return make_toeplitz_solver(manifold);
    if (MirroredLattice::suits(manifold.grid()))
        return make_mirrored_solver(manifold);
    return std::make_unique<CholeskySolver>(manifold);
}

float CovarianceSolver::factor(const float* pas, float loading)
{
    // Single-precision lags move the eigenvalues by about this share of the power.
    const float rounding = 2e-6f * std::sqrt(float(d_antennas));
    loading = std::max({ loading, rounding * sum(pas, d_manifold.grid().cells()), 1e-30f });
    for (int attempt = 0; attempt < 24 && !try_factor(pas, loading); ++attempt)
        loading *= 2;
    return loading;
}

} // namespace gr::ccm::dsp
