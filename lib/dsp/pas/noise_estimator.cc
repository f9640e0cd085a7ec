// SPDX-License-Identifier: GPL-3.0-or-later
#include "pas/noise_estimator.h"

namespace gr::ccm::dsp {

namespace {
constexpr int steps = 3;
//! A smoothed spectrum up to this many times the floor still counts as floor.
constexpr float floor_ratio = 3;
//! The search starts from this quantile, so this share of the directions must be free of signal.
constexpr float quiet_share = 0.15f;
} // namespace

NoiseEstimator::NoiseEstimator(PasTools& tools)
    : d_grid(tools.link().grid()),
      d_multiscale(tools.manifold(), tools.solver()),
      d_model(d_multiscale.blank_model()),
      d_counted(d_grid.weights().begin(), d_grid.weights().end()),
      d_power(d_grid.cells()),
      d_smooth(d_grid.cells()),
      d_scratch(d_grid.cells())
{
    const DirectionGrid& grid = d_grid;
    // Outside a lattice's visible region lies pure noise, the best measure of all.
    if (grid.layout() != DirectionGrid::Layout::irregular)
        std::fill(d_counted.begin(), d_counted.end(), 1);
    const int bins = grid.linear() && grid.antennas() >= 32 ? 2 : 1;
    d_widest_stride = bins * grid.axis(1).cells_per_bin / (grid.linear() ? 1 : 2);
    d_coverage = d_counted;
    for (int stride = 1; stride <= d_widest_stride; stride *= 2)
        blur(grid, stride, d_coverage.data(), d_scratch.data());
}

float NoiseEstimator::floor_of_spectrum()
{
    const int cells = d_grid.cells();
    multiply_by(d_power.data(), d_counted.data(), cells);
    d_smooth = d_power;
    for (int stride = 1; stride <= d_widest_stride; stride *= 2)
        blur(d_grid, stride, d_smooth.data(), d_scratch.data());
    for (int g = 0; g < cells; ++g)
        d_smooth[g] =
            d_counted[g] > 0 ? d_smooth[g] / d_coverage[g] : std::numeric_limits<float>::max();

    d_scratch = d_smooth;
    const auto quantile = d_scratch.begin() + int(quiet_share * sum(d_counted.data(), cells));
    std::nth_element(d_scratch.begin(), quantile, d_scratch.end());
    float floor = *quantile;
    for (int pass = 0; pass < 6; ++pass) {
        float power = 0, area = 0;
        const float limit = floor_ratio * floor;
#pragma omp simd reduction(+ : power, area)
        for (int g = 0; g < cells; ++g) {
            const float quiet = d_smooth[g] <= limit;
            power += quiet * d_power[g];
            area += quiet * d_counted[g];
        }
        floor = std::max(floor, power / area);
    }
    return floor;
}

//! Nats by which a floor with peaks explains the spectrum better than a flat one, bin by bin.
double NoiseEstimator::evidence_of_structure(float floor) const
{
    const int cells = d_grid.cells();
    const double area = sum(d_counted.data(), cells), mean = sum(d_power.data(), cells) / area;
    double gain = area * std::log(mean / floor);
    for (int g = 0; g < cells; ++g)
        if (d_counted[g] > 0 && d_smooth[g] > floor_ratio * floor)
            gain += d_counted[g] * (1 - std::log(d_smooth[g] / floor)) - d_power[g] / d_smooth[g];
    return gain * d_grid.active_antennas() / area;
}

NoiseFloor NoiseEstimator::floor_of(const cfloat* y)
{
    const float* support = d_grid.weights().data();
    const float power = energy(y, d_grid.antennas()) / float(d_grid.active_antennas());
    const Snapshots snapshot{ y, 1, 1e-6f * power };
    d_multiscale.seed(d_model, 0, power, support);
    for (int i = 0; i < steps; ++i)
        d_multiscale.step(d_model, snapshot, support);
    d_multiscale.clean_periodogram(d_power.data());
    const float floor = std::clamp(floor_of_spectrum(), 1e-9f * power, power);
    float quiet = 0;
    for (int g = 0; g < d_grid.cells(); ++g)
        quiet += d_smooth[g] <= floor_ratio * floor ? d_counted[g] : 0;
    return { floor, quiet / sum(d_counted.data(), d_grid.cells()),
             float(evidence_of_structure(floor)) };
}

} // namespace gr::ccm::dsp
