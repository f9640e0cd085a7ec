// SPDX-License-Identifier: GPL-3.0-or-later
#include "array/covariance_solver.h"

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
          d_product(d_factor.size())
    {
    }

    void solve(const cfloat* y, cfloat* x) override
    {
        std::copy_n(y, d_antennas, x);
        linalg::cholesky_solve(square(d_factor), view(x, d_antennas));
    }

    float inverse_response(float* response) override
    {
        const float trace = inverse_trace();
        linalg::invert_from_triangle(square(d_inverse), square(d_product));
        d_manifold.quadratic(square(d_product), response);
        return trace;
    }

    float inverse_trace() override
    {
        const auto inverse = square(d_inverse);
        linalg::invert_triangle(square(d_factor), inverse);
        for (int m = 0; m < d_antennas; ++m)
            inverse(m, m) *= float(d_manifold.grid().active(m));
        return energy(inverse.data, d_antennas * d_antennas);
    }

private:
    linalg::View<cfloat> square(Complexes& storage) const
    {
        return view(storage.data(), d_antennas, d_antennas);
    }

    bool try_factor(const float* pas, float loading) override
    {
        const auto matrix = square(d_factor);
        d_manifold.covariance(pas, matrix);
        linalg::add_to_diagonal(matrix, loading);
        if (!linalg::cholesky(matrix))
            return false;
        d_log_determinant = 0;
        for (int m = 0; m < d_antennas; ++m)
            if (d_manifold.grid().active(m))
                d_log_determinant += 2 * std::log(double(matrix(m, m).real()));
        return true;
    }

    Complexes d_factor, d_inverse, d_product;
};

} // namespace

std::unique_ptr<CovarianceSolver> CovarianceSolver::make(Manifold& manifold)
{
    if (manifold.grid().layout() == DirectionGrid::Layout::uniform_line)
        return make_toeplitz_solver(manifold);
    if (manifold.grid().orthogonal_bins())
        return make_mirrored_solver(manifold);
    return std::make_unique<CholeskySolver>(manifold);
}

float CovarianceSolver::factor(const float* pas, float loading)
{
    // Single-precision lags move the eigenvalues by about this share of the power.
    const float rounding = 2e-6f * std::sqrt(float(d_antennas));
    loading = std::max({ loading, rounding * sum(pas, d_manifold.grid().cells()), 1e-30f });
    for (int attempt = 0; attempt < 8 && !try_factor(pas, loading); ++attempt)
        loading *= 10;
    return loading;
}

} // namespace gr::ccm::dsp
