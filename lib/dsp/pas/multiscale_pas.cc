// SPDX-License-Identifier: GPL-3.0-or-later
#include "pas/multiscale_pas.h"

namespace gr::ccm::dsp {

namespace {
// Empirical: see docs/method.md#constants.
//! How hard components that only explain noise are pushed down, in standard deviations of the data.
constexpr float sparsity = 2;
//! Starting weight of components narrower than a bin, which would otherwise chase the fading.
constexpr float fine_weight = 0.06f;
} // namespace

MultiscalePas::MultiscalePas(Manifold& manifold, CovarianceSolver& solver)
    : d_manifold(manifold),
      d_solver(solver),
      d_grid(manifold.grid()),
      d_cells(d_grid.cells()),
      d_pas(d_cells),
      d_seen(d_cells),
      d_expected(d_cells),
      d_blurred_seen(d_cells),
      d_blurred_expected(d_cells),
      d_scratch(d_cells),
      d_whitened(d_grid.antennas())
{
    while (4 << d_scales <= std::max(d_grid.axis(0).cells, d_grid.axis(1).cells))
        ++d_scales;
    for (int scale = 0; scale < d_scales; ++scale) {
        float bins = 1;
        for (int i = d_grid.linear(); i < 2; ++i)
            bins *= std::max(1.0f, 1.5f * float(1 << scale) / float(d_grid.axis(i).cells_per_bin));
        d_bins.push_back(std::min(bins, float(d_grid.active_antennas())));
    }
}

void MultiscalePas::seed(Model& model, float kept, float power, const float* support) const
{
    const auto share = [&](int scale) {
        return d_bins[scale] > 1 || scale == d_scales - 1 ? 1.0f : fine_weight;
    };
    float shares = 1;
    for (int scale = 0; scale < d_scales; ++scale)
        shares += share(scale);
    const float level = power / shares / std::max(sum(support, d_cells), 1.0f);
    for (int scale = 0; scale < d_scales; ++scale) {
        float* weights = row_of(model.weights.data(), scale, d_cells);
        const float added = level * share(scale);
        for (int g = 0; g < d_cells; ++g)
            weights[g] = kept * weights[g] + added;
    }
    model.white = kept * model.white + power / shares;
}

void MultiscalePas::compose(const Model& model, const float* support, float* pas)
{
    std::copy_n(row_of(model.weights.data(), d_scales - 1, d_cells), d_cells, pas);
    for (int scale = d_scales - 2; scale >= 0; --scale) {
        blur(d_grid, 1 << scale, pas, d_scratch.data());
        add_scaled(pas, 1.0f, row_of(model.weights.data(), scale, d_cells), d_cells);
    }
    multiply_by(pas, support, d_cells);
}

float MultiscalePas::step(Model& model, const Snapshots& snapshots, const float* support)
{
    const int antennas = d_grid.antennas(), cells = d_cells;
    const float count = float(snapshots.count), active = float(d_grid.active_antennas());
    const float draws = count * float(snapshots.repeats);
    compose(model, support, d_pas.data());
    const float loading = d_solver.factor(d_pas.data(), snapshots.noise_power + model.white);
    const float trace = d_solver.inverse_response(d_expected.data());
    // No eigenvalue exceeds the trace; below this bound the response is rounding error.
    const float least = 1 / (sum(d_pas.data(), cells) + loading);
    std::fill(d_seen.begin(), d_seen.end(), 0);
    float whitened_energy = 0;
    for (int t = 0; t < snapshots.count; ++t) {
        d_solver.solve(row_of(snapshots.data, t, antennas), d_whitened.data());
        whitened_energy += energy(d_whitened.data(), antennas) / count;
        d_manifold.scan_power(d_whitened.data(), d_scratch.data());
        add_scaled(d_seen.data(), 1 / count, d_scratch.data(), cells);
    }

    float* __restrict seen = d_blurred_seen.data();
    float* __restrict expected = d_blurred_expected.data();
    for (int g = 0; g < cells; ++g) {
        d_expected[g] = std::max(d_expected[g], least);
        seen[g] = d_seen[g] * support[g];
        expected[g] = d_expected[g] * support[g];
    }
    const float noise_per_antenna = snapshots.noise_power / active;
    const float tiny = 1e-6f * least, least_weight = 1e-9f / least / float(cells);
    for (int scale = 0; scale < d_scales; ++scale) {
        if (scale > 0) {
            blur(d_grid, 1 << (scale - 1), seen, d_scratch.data());
            blur(d_grid, 1 << (scale - 1), expected, d_scratch.data());
        }
        const float penalty = sparsity / std::sqrt(d_bins[scale] * draws);
        float* __restrict weights = row_of(model.weights.data(), scale, cells);
        for (int g = 0; g < cells; ++g) {
            const float noise_share = noise_per_antenna * expected[g];
            const float weight =
                weights[g] * (seen[g] / (expected[g] * (1 + penalty * noise_share) + tiny));
            weights[g] = weight > least_weight ? weight : least_weight;
        }
    }
    const float penalty = sparsity / std::sqrt(active * draws);
    model.white *= whitened_energy / (trace * (1 + penalty * noise_per_antenna * trace));
    return active - snapshots.noise_power * trace;
}

double MultiscalePas::log_likelihood(const float* pas, float white, const Snapshots& snapshots)
{
    const int antennas = d_grid.antennas();
    d_solver.factor(pas, snapshots.noise_power + white);
    double total = -snapshots.count * d_solver.log_determinant();
    for (int t = 0; t < snapshots.count; ++t) {
        const cfloat* y = row_of(snapshots.data, t, antennas);
        d_solver.solve(y, d_whitened.data());
        total -= dot(y, d_whitened.data(), antennas).real();
    }
    return total;
}

void MultiscalePas::clean_periodogram(float* power) const
{
    const float active = float(d_grid.active_antennas());
    for (int g = 0; g < d_cells; ++g)
        power[g] = d_seen[g] / d_expected[g] * (active / d_expected[g]);
}

} // namespace gr::ccm::dsp
