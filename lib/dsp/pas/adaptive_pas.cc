// SPDX-License-Identifier: GPL-3.0-or-later
#include "pas/adaptive_pas.h"

namespace gr::ccm::dsp {

namespace {
constexpr int warm_steps = 2;
//! A warm start adds this much power everywhere, for new clusters to grow from.
constexpr float reseed_of_signal = 0.02f, reseed_of_noise = 0.05f;
//! An account with less posterior weight is dropped, which keeps a sector's PAS narrow.
constexpr double negligible_weight = 1e-3;
//! Against the others' 1. The widest sectors and bumps already cover much of what is white.
constexpr double white_prior = 0.3;

//! More snapshots bear more steps, and a deeper floor takes more to reach.
int cold_steps(int snapshots, float snr)
{
    return 5 + int(std::clamp(std::log10(snr) - 1.2f, 0.0f, 3.0f)) + 2 * std::ilogb(snapshots);
}

//! The nats that the bumps gain by fitting the very data they are judged on.
double optimism(double antennas, double signal_dimensions)
{
    return 2 + std::sqrt(antennas) + 0.3 * signal_dimensions;
}

} // namespace

AdaptivePas::AdaptivePas(Manifold& manifold, MultiscalePas& multiscale, int snapshots)
    : d_manifold(manifold),
      d_multiscale(multiscale),
      d_grid(manifold.grid()),
      d_sectors(d_grid),
      d_scan(d_grid.cells()),
      d_scans(std::size_t(snapshots) * d_grid.cells()),
      d_beam_power(d_grid.cells()),
      d_sector_pas(d_grid.cells())
{
}

void AdaptivePas::scan(const Snapshots& snapshots)
{
    const int cells = d_grid.cells();
    d_scans.resize(std::max(d_scans.size(), std::size_t(snapshots.count) * cells));
    std::fill(d_beam_power.begin(), d_beam_power.end(), 0);
    const float share = 1 / float(snapshots.count);
    for (int t = 0; t < snapshots.count; ++t) {
        d_manifold.scan(row_of(snapshots.data, t, d_grid.antennas()), d_scan);
        std::copy(d_scan.begin(), d_scan.end(), row_of(d_scans.data(), t, cells));
        for (int g = 0; g < cells; ++g)
            d_beam_power[g] += share * power_of(d_scan[g]);
    }
}

float AdaptivePas::fit(const Snapshots& given,
                       const float* support,
                       MultiscalePas::Model& model,
                       bool warm,
                       float* pas)
{
    const int cells = d_grid.cells();
    const float values = float(given.count * d_grid.active_antennas());
    const float power = energy(given.data, given.count * d_grid.antennas()) / values;
    const Snapshots snapshots{ given.data, given.count, std::max(given.noise_power, 1e-7f * power),
                               given.repeats };
    const float noise = snapshots.noise_power;
    // The difference is uncertain by noise / sqrt(values), so it cannot be trusted to be less.
    const float signal = std::max(power - noise, std::min(power, noise) / std::sqrt(values));
    scan(snapshots);

    if (warm)
        d_multiscale.seed(model, 1, std::min(reseed_of_signal * signal, reseed_of_noise * noise),
                          support);
    else
        d_multiscale.seed(model, 0, signal, support);
    float dimensions = 0;
    for (int i = warm ? warm_steps
                      : cold_steps(snapshots.count * snapshots.repeats, signal / noise);
         i > 0; --i)
        dimensions = d_multiscale.step(model, snapshots, support);
    d_multiscale.compose(model, support, pas);

    enum { bumps, sector, white };
    std::array<double, 3> weights;
    weights[bumps] = d_multiscale.log_likelihood(pas, model.white, snapshots);
    weights[sector] =
        d_sectors.fit(snapshots, d_scans.data(), signal, pas, support, d_sector_pas.data());
    weights[white] = -values * (std::log(double(signal + noise)) + power / (signal + noise));
    for (double& weight : weights)
        weight *= snapshots.repeats;
    weights[bumps] -= optimism(d_grid.active_antennas(), dimensions);
    weights[white] += std::log(white_prior);
    const double best = *std::max_element(weights.begin(), weights.end());
    double total = 0;
    for (double& weight : weights) {
        weight = std::exp(weight - best);
        total += weight = weight < negligible_weight ? 0 : weight;
    }

    scale(pas, float(weights[bumps] / total), cells);
    add_scaled(pas, float(weights[sector] / total), d_sector_pas.data(), cells);
    return float((weights[bumps] * model.white + weights[white] * signal) / total);
}

} // namespace gr::ccm::dsp
