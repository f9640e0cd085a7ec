// SPDX-License-Identifier: GPL-3.0-or-later
#include "pas/focus_search.h"

namespace gr::ccm::dsp {

namespace {
// Empirical: see docs/method.md#constants.
//! Between two trials of the first sweep, the phase at the array's edge turns by so many radians.
constexpr double edge_step = 2;
constexpr double least_gain_nats = 1.5;
constexpr int refinements = 2, fine_trials = 4;
} // namespace

FocusSearch::FocusSearch(const Link& link, Manifold& manifold)
    : d_grid(manifold.grid()),
      d_manifold(manifold),
      d_ports(link, link.sites(), false),
      d_most_curvature(1 / *link.config().nearest_m),
      d_parts(link.antennas()),
      d_power(link.cells()),
      d_scratch(link.cells())
{
    const double radius_m = d_grid.array().radius_m();
    d_step =
        std::min(edge_step * speed_of_light / (pi * link.config().uplink_hz * radius_m * radius_m),
                 d_most_curvature / 2);
}

double FocusSearch::score(const cfloat* y, int count, RowInfo& row, double curvature)
{
    const int cells = d_grid.cells();
    row.range_m = curvature > 0 ? float(1 / curvature) : unknown;
    d_ports.turn_to(row);
    std::fill(d_power.begin(), d_power.end(), 0);
    const float share = 1 / float(count * d_ports.parts() * d_grid.active_antennas());
    for (int t = 0; t < count; ++t) {
        d_ports.split(row_of(y, t, int(d_parts.size())), d_parts.data());
        for (int part = 0; part < d_ports.parts(); ++part) {
            d_manifold.scan_power(row_of(d_parts.data(), part, d_ports.sites()), d_scratch.data());
            add_scaled(d_power.data(), share, d_scratch.data(), cells);
        }
    }
    for (int stride = 1; 2 * stride <= d_grid.axis(1).cells_per_bin; stride *= 2)
        blur(d_grid, stride, d_power.data(), d_scratch.data());
    const float floor =
        std::max(2 * row.noise_power, 1e-3f * sum(d_power.data(), cells) / float(cells));
    for (int g = 0; g < cells; ++g)
        d_scratch[g] = 1 + d_power[g] * d_grid.weights()[g] / floor;
    volk_32f_log2_32f(d_scratch.data(), d_scratch.data(), cells);
    return -std::log(2.0) * d_ports.parts() * sum(d_scratch.data(), cells) / d_grid.cells_per_bin();
}

void FocusSearch::aim(RowInfo& row, int bins)
{
    for (int stride = 1; stride <= bins * d_grid.axis(1).cells_per_bin; stride *= 2)
        blur(d_grid, stride, d_power.data(), d_scratch.data());
    Bearing centre;
    locate_peak(d_grid, d_power.data(), d_grid.weights().data(), d_scratch.data(), centre);
    row.focus_azimuth_deg = centre.azimuth_deg;
    row.focus_elevation_deg = centre.elevation_deg;
}

void FocusSearch::find(const cfloat* y, int count, RowInfo& row)
{
    const double far = score(y, count, row, 0);
    aim(row, std::max(int(d_grid.axis(1).bins()) / 16, 1));
    double best = 0, best_score = far;
    const auto sweep = [&](double from, double step, int trials) {
        for (int trial = 0; trial <= trials; ++trial) {
            const double curvature = from + trial * step;
            if (curvature <= 0 || curvature > 1.001 * d_most_curvature)
                continue;
            if (const double found = score(y, count, row, curvature); found > best_score)
                best = curvature, best_score = found;
        }
    };
    sweep(0, d_step, int(d_most_curvature / d_step));
    for (int round = 1; round <= refinements; ++round) {
        score(y, count, row, best);
        aim(row, std::max(int(d_grid.axis(1).bins()) / 64, 1));
        best_score = score(y, count, row, best);
        const double step = d_step / (round == 1 ? 1.5 : 6);
        sweep(best - fine_trials * step, step, 2 * fine_trials);
    }
    row.range_m = best > 0 && best_score > far + least_gain_nats ? float(1 / best) : unknown;
}

} // namespace gr::ccm::dsp
