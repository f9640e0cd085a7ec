// SPDX-License-Identifier: GPL-3.0-or-later
#include "pas/multiscale_pas.h"

#include <utility>

namespace gr::ccm::dsp {

namespace {
// Empirical: see docs/method.md#constants.
//! How hard components that only explain noise are pushed down, in standard deviations of the data.
constexpr float sparsity = 2;
//! Starting weight of components narrower than a bin, which would otherwise chase the fading.
constexpr float fine_weight = 0.06f;
//! On an upright array: the blurs in elevation and in azimuth, and their starting weights.
constexpr std::pair<std::array<int, 2>, float> street_scales[] = { { { 0, 0 }, 0.3f },
                                                                   { { 0, 2 }, 0.3f },
                                                                   { { 2, 2 }, 0.3f },
                                                                   { { 0, 4 }, 0.8f },
                                                                   { { 3, 0 }, 0.1f } };
constexpr float street_sparsity = 4.5f, round_sparsity = 6;
//! Its fit starts with more weight within this sine of the horizon than in the rest.
constexpr double horizon_width = 0.3, sky_share = 0.1;
} // namespace

MultiscalePas::MultiscalePas(Manifold& manifold, CovarianceSolver& solver)
    : d_manifold(manifold),
      d_solver(solver),
      d_grid(manifold.grid()),
      d_cells(d_grid.cells()),
      d_pas(d_cells),
      d_seen(d_cells),
      d_expected(d_cells),
      d_scratch(d_cells),
      d_prior(d_cells, 1),
      d_whitened(d_grid.antennas())
{
    int count = 1;
    while (4 << count <= std::max(d_grid.axis(0).cells, d_grid.axis(1).cells))
        ++count;
    if (d_grid.upright()) {
        for (const auto& [levels, share] : street_scales)
            add_scale(levels, share, street_sparsity);
        for (int level = 3; level < count; ++level)
            add_scale({ level, level }, 0.5f, round_sparsity);
        for (int g = 0; g < d_cells; ++g) {
            const double up = d_grid.direction(d_grid.point(g))[2] / horizon_width;
            d_prior[g] = float(sky_share + std::exp(-0.5 * up * up));
        }
    }
    for (int level = 0; level < count && !d_grid.upright(); ++level) {
        add_scale({ level, level }, 1, sparsity);
        if (d_scales.back().bins <= 1 && level < count - 1)
            d_scales.back().share = fine_weight;
    }
    d_blurred_seen = d_blurred_expected = blank_model().weights;
}

void MultiscalePas::add_scale(std::array<int, 2> levels, float share, float penalty)
{
    Scale scale{ levels, 0, share, penalty, 1, {}, nullptr };
    const auto blurs = [&](int index) {
        return d_scales[index].levels[0] + d_scales[index].levels[1];
    };
    for (int other = 0; other < int(d_scales.size()); ++other)
        if (d_scales[other].levels[0] <= levels[0] && d_scales[other].levels[1] <= levels[1] &&
            blurs(other) > blurs(scale.finer))
            scale.finer = other;
    for (int i = d_grid.linear(); i < 2; ++i)
        scale.bins *=
            std::max(1.0f, 1.5f * float(1 << levels[i]) / float(d_grid.axis(i).cells_per_bin));
    scale.bins = std::min(scale.bins, float(d_grid.active_antennas()));
    for (int axis = 0; axis < 2 && !d_scales.empty(); ++axis)
        for (int level = d_scales[scale.finer].levels[axis]; level < levels[axis]; ++level)
            if (const int stride = ring_stride(d_grid, axis, 1 << level))
                scale.strides.push_back(stride);
    if (scale.strides.empty())
        scale.strides = { 0 };
    d_scales.push_back(scale);
}

void MultiscalePas::blur_on(const Scale& scale, const float* map, float* blurred)
{
    std::size_t left = scale.strides.size();
    for (const int stride : scale.strides) {
        float* next = left-- % 2 ? blurred : d_scratch.data();
        blur_ring(std::exchange(map, next), d_cells, stride, next);
    }
}

void MultiscalePas::seed(Model& model, float kept, float power, const float* support) const
{
    const float white_share = d_grid.upright() ? 0.3f : 1;
    float shares = white_share;
    for (const Scale& scale : d_scales)
        shares += scale.share;
    const float level = power / shares / std::max(dot(support, d_prior.data(), d_cells), 1.0f);
    float* weights = model.weights.data();
    for (const Scale& scale : d_scales) {
        const float added = level * scale.share;
        for (int g = 0; g < d_cells; ++g)
            weights[g] = kept * weights[g] + added * d_prior[g];
        weights += d_cells;
    }
    model.white = kept * model.white + power * white_share / shares;
}

void MultiscalePas::compose(const Model& model, const float* support, float* pas)
{
    const int cells = d_cells, count = int(d_scales.size());
    for (int index = 0; index < count; ++index)
        d_scales[index].sum = row_of(model.weights.data(), index, cells);
    for (int index = count - 1; index > 0; --index) {
        const Scale& scale = d_scales[index];
        blur_on(scale, scale.sum, pas);
        float* sum = row_of(d_blurred_seen.data(), scale.finer, cells);
        const float* before = std::exchange(d_scales[scale.finer].sum, sum);
#pragma omp simd
        for (int g = 0; g < cells; ++g)
            sum[g] = before[g] + pas[g];
    }
    for (int g = 0; g < cells; ++g)
        pas[g] = d_scales[0].sum[g] * support[g];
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

    for (int g = 0; g < cells; ++g) {
        d_expected[g] = std::max(d_expected[g], least);
        d_blurred_seen[g] = d_seen[g] * support[g];
        d_blurred_expected[g] = d_expected[g] * support[g];
    }
    const float noise_per_antenna = snapshots.noise_power / active;
    const float tiny = 1e-6f * least, least_weight = 1e-9f / least / float(cells);
    for (int index = 0; index < int(d_scales.size()); ++index) {
        const Scale& scale = d_scales[index];
        for (float* maps : { d_blurred_seen.data(), d_blurred_expected.data() })
            if (index > 0)
                blur_on(scale, row_of(maps, scale.finer, cells), row_of(maps, index, cells));
        const float* __restrict seen = row_of(d_blurred_seen.data(), index, cells);
        const float* __restrict expected = row_of(d_blurred_expected.data(), index, cells);
        const float penalty = scale.sparsity / std::sqrt(scale.bins * draws);
        float* __restrict weights = row_of(model.weights.data(), index, cells);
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
