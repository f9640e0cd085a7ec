// SPDX-License-Identifier: GPL-3.0-or-later
#include "users/pilot_separator.h"

#include "core/rows.h"

namespace gr::ccm::dsp {

namespace {
// Empirical: see docs/method.md#constants.
//! Outside a footprint the prior falls by a factor e in this many bins.
constexpr float roll_off_bins = 0.4f;
} // namespace

PilotSeparator::PilotSeparator(const Link& link, Manifold& manifold, CovarianceSolver& solver)
    : d_link(link),
      d_manifold(manifold),
      d_solver(solver),
      d_owner(link.cells()),
      d_gap(link.cells()),
      d_prior(link.cells()),
      d_power(link.cells()),
      d_support(link.cells()),
      d_whitened(link.antennas())
{
}

void PilotSeparator::divide(PilotGroups::Members members, const learnt::UserModels& models)
{
    const DirectionGrid& grid = d_link.grid();
    for (int cell = 0; cell < grid.cells(); ++cell) {
        Footprint spot{ {}, { 0, 0 } };
        for (int i = 0; i < 2; ++i)
            spot.centre[i] = float(grid.point(cell)[i] / grid.axis(i).cells_per_bin);
        d_gap[cell] = std::numeric_limits<float>::infinity();
        for (const int user : members) {
            const float gap = gap_between(grid, spot, models[user].footprint());
            if (gap < d_gap[cell]) {
                d_gap[cell] = gap;
                d_owner[cell] = user;
            }
        }
    }
}

const float* PilotSeparator::support_of_user(int user)
{
    const auto& weights = d_link.grid().weights();
    if (!d_shared)
        return weights.data();
    for (std::size_t g = 0; g < weights.size(); ++g)
        d_support[g] = d_owner[g] == user ? weights[g] : 0;
    return d_support.data();
}

//! Flat over each footprint, at the level that this frame shows there.
void PilotSeparator::build_prior(PilotGroups::Members members, const cfloat* y, float noise_power)
{
    const DirectionGrid& grid = d_link.grid();
    const float antennas = float(grid.active_antennas());
    d_manifold.scan_power(y, d_power.data());
    for (int g = 0; g < grid.cells(); ++g)
        d_prior[g] =
            grid.weights()[g] * std::exp(-std::clamp(d_gap[g] / roll_off_bins, 0.0f, 10.0f));
    for (const int user : members) {
        const float* owned = support_of_user(user);
        float area = 1e-6f, power = 0;
        for (int g = 0; g < grid.cells(); ++g) {
            area += owned[g] * d_prior[g];
            power += owned[g] * d_prior[g] * d_power[g];
        }
        const float level = std::max(power / area / antennas, noise_power) /
                            (antennas * float(grid.cells_per_bin()));
        for (int g = 0; g < grid.cells(); ++g)
            d_prior[g] *= d_owner[g] == user ? level : 1;
    }
}

void PilotSeparator::separate(PilotGroups::Members members,
                              const learnt::UserModels& models,
                              Rows rows,
                              const cfloat* ls,
                              cfloat* separated)
{
    const int antennas = d_link.antennas(), cells = d_link.cells();
    const bool separable = !members.shared() ||
                           std::all_of(members.begin(), members.end(),
                                       [&](int user) { return models[user].footprint().known(); });
    d_shared = members.shared() && separable;
    if (d_shared)
        divide(members, models);

    for (int path = 0; path < d_link.paths(); ++path) {
        for (const int user : members) {
            const int row = user * d_link.paths() + path;
            rows.info[row].valid &= separable;
            load_row(d_link.grid(), row_of(ls, row, antennas), rows.info[row],
                     row_of(separated, row, antennas));
        }
        // Valid members hold the same estimate: the first one stands for the group.
        float noise_power = unknown, loading = 0;
        for (const int user : members) {
            const int row = user * d_link.paths() + path;
            RowInfo& info = rows.info[row];
            if (!d_shared || !info.valid)
                continue;
            cfloat* y = row_of(separated, row, antennas);
            if (std::isnan(noise_power)) {
                noise_power = info.noise_power;
                build_prior(members, y, noise_power);
                loading = d_solver.factor(d_prior.data(), noise_power);
                d_solver.solve(y, d_whitened.data());
            }
            info.noise_power = noise_power;
            for (int g = 0; g < cells; ++g)
                d_power[g] = d_owner[g] == user ? d_prior[g] : 0;
            d_manifold.apply(d_power.data(), d_whitened.data(), y);
            add_scaled(y, loading, d_whitened.data(), antennas);
        }
    }
}

} // namespace gr::ccm::dsp
