// SPDX-License-Identifier: GPL-3.0-or-later
#include "chains/multipath_test.h"
#include "air/statistics.h"
#include "array/grid_maps.h"
#include "core/geometry.h"

namespace gr::ccm::dsp {

namespace {

// Empirical, on the sweep of `benchmarks/run validity`.
//! The largest x that counts against multipath, for phases that are scrambled or only curved.
constexpr double scrambled_limit = 0.04, curved_limit = 0.02;
constexpr double scrambled_variance = 0.5;

//! Each antenna between a nearest neighbour and that one's mirror image, if there is one.
std::vector<std::array<int, 3>> find_triples(const DirectionGrid& grid)
{
    const auto& positions = grid.array().positions_m();
    std::vector<std::array<int, 3>> triples;
    std::vector<std::pair<double, int>> near;
    for (int middle = 0; middle < grid.antennas(); ++middle) {
        near.clear();
        for (int m = 0; m < grid.antennas(); ++m)
            if (m != middle && grid.active(m) && grid.active(middle))
                near.emplace_back(length(plus(positions[m], -1, positions[middle])), m);
        const std::size_t count = std::min<std::size_t>(near.size(), 4);
        std::partial_sort(near.begin(), near.begin() + count, near.end());
        for (std::size_t i = 0; i < count; ++i)
            for (std::size_t j = 0; j < i; ++j)
                if (length(plus(plus(positions[near[i].second], -2, positions[middle]), 1,
                                positions[near[j].second])) < 0.02 * near[j].first)
                    triples.push_back({ near[j].second, middle, near[i].second });
    }
    return triples;
}

} // namespace

MultipathTest::MultipathTest(const DirectionGrid& grid)
    : d_grid(grid),
      d_manifold(Manifold::make(grid)),
      d_triples(find_triples(grid)),
      d_first(grid.antennas()),
      d_second(grid.antennas()),
      d_rest(grid.antennas()),
      d_power(grid.cells()),
      d_overlap(grid.cells())
{
}

float MultipathTest::unevenness(const cfloat* wave) const
{
    double total = 0;
    for (int m = 0; m < d_grid.antennas(); ++m)
        total += std::sqrt(power_of(wave[m]));
    return float(std::max(
        1 - total * total / (d_grid.active_antennas() * energy(wave, d_grid.antennas())), 1e-6));
}

double MultipathTest::chance(const cfloat* wave, float misfit) const
{
    const int antennas = d_grid.active_antennas();
    const double phases = misfit / antennas, magnitudes = unevenness(wave);
    const double x = magnitudes / (magnitudes + phases / (1 + 1.5 * phases));
    if (x > (phases > scrambled_variance ? scrambled_limit : curved_limit))
        return 1;
    return beta_tail(x, 0.5 * (antennas - 1), 0.5 * (antennas - (d_grid.linear() ? 2 : 3)));
}

bool MultipathTest::is_smooth(const cfloat* wave, float tolerance) const
{
    const auto straight = [&](const std::array<int, 3>& triple) {
        const auto unit = [&](int i) { return std::polar(1.0f, std::arg(wave[triple[i]])); };
        return std::abs(std::arg(unit(0) * unit(2) * std::conj(unit(1) * unit(1)))) < tolerance;
    };
    return 2 * int(d_triples.size()) >= d_grid.active_antennas() &&
           std::all_of(d_triples.begin(), d_triples.end(), straight);
}

//! The \p ray that adds most to \p other_ray in explaining the wave. Both have unit norm.
void MultipathTest::aim(const cfloat* wave, const cfloat* other_ray, cfloat* ray)
{
    const int antennas = d_grid.antennas();
    const float active = float(d_grid.active_antennas());
    std::copy_n(wave, antennas, d_rest.begin());
    add_scaled(d_rest.data(), -dot(other_ray, wave, antennas), other_ray, antennas);
    d_manifold->scan_power(d_rest.data(), d_power.data());
    d_manifold->scan_power(other_ray, d_overlap.data());
    for (int cell = 0; cell < d_grid.cells(); ++cell)
        d_power[cell] /= std::max(active - d_overlap[cell], 0.02f * active);
    d_grid.steering(refine_peak(d_grid, d_power.data(), argmax(d_power.data(), d_grid.cells())), 1,
                    ray);
    scale(ray, 1 / std::sqrt(active), antennas);
}

bool MultipathTest::is_two_rays(const cfloat* wave, float share)
{
    const int antennas = d_grid.antennas();
    std::fill(d_second.begin(), d_second.end(), 0);
    for (int round = 0; round < 5; ++round) {
        aim(wave, d_second.data(), d_first.data());
        aim(wave, d_first.data(), d_second.data());
    }
    const float apart = 1 - power_of(dot(d_first.data(), d_second.data(), antennas));
    const float left =
        energy(d_rest.data(), antennas) -
        power_of(dot(d_second.data(), d_rest.data(), antennas)) / std::max(apart, 1e-4f);
    return left < share * energy(wave, antennas);
}

bool MultipathTest::explains(const cfloat* wave, float variance, float tolerance)
{
    return is_smooth(wave, tolerance + 3 * std::sqrt(6 * variance)) ||
           is_two_rays(wave, 2 * unevenness(wave) + 3 * variance + 0.003f);
}

} // namespace gr::ccm::dsp
