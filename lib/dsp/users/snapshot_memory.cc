// SPDX-License-Identifier: GPL-3.0-or-later
#include "users/snapshot_memory.h"

namespace gr::ccm::dsp {

namespace {
// Empirical: see docs/method.md#constants.
//! A jump puts at least this share of a snapshot's power where the old PAS has none.
constexpr float jump_share = 0.15f;
//! Fading alone seldom changes the power by more; a change of gain does.
constexpr float gain_jump = 1000;
constexpr int least_frames_for_drift = 5;
//! The t statistic of the centre's slope, and the bins it must add up to.
constexpr double drift_significance = 4;
constexpr double drift_bins = 0.7;

std::array<float, 2> centre_of(const DirectionGrid& grid, const float* power)
{
    std::array<cdouble, 2> moments;
    const int height = grid.axis(0).cells, width = grid.axis(1).cells;
    const cdouble turn = std::polar(1.0, 2 * pi / width);
    for (int row = 0; row < height; ++row) {
        const float* line = row_of(power, row, width);
        moments[0] += std::polar(double(sum(line, width)), 2 * pi * row / height);
        cdouble phasor = 1;
        for (int column = 0; column < width; ++column, phasor *= turn)
            moments[1] += phasor * double(line[column]);
    }
    const auto bins = [&](int i) {
        return float(std::arg(moments[i]) / (2 * pi) * grid.axis(i).bins());
    };
    return { bins(0), bins(1) };
}

} // namespace

SnapshotMemory::SnapshotMemory(const DirectionGrid& grid, PasState blank, int capacity, int slants)
    : d_grid(grid),
      d_slants(slants),
      d_length(slants * grid.antennas()),
      d_state(std::move(blank)),
      d_snapshots(std::size_t(capacity) * d_length),
      d_pas(grid.cells())
{
    d_entries.reserve(capacity);
}

void SnapshotMemory::keep_newest(int count)
{
    const int dropped = int(d_entries.size()) - count;
    if (dropped <= 0)
        return;
    d_entries.erase(d_entries.begin(), d_entries.begin() + dropped);
    const auto kept = d_snapshots.begin() + dropped * d_length;
    std::copy(kept, kept + count * d_length, d_snapshots.begin());
}

bool SnapshotMemory::is_outlier(const cfloat* y, float noise_power, const Tools& tools) const
{
    const int antennas = d_grid.antennas();
    const float active = float(d_slants * d_grid.active_antennas()), total = energy(y, d_length);
    const float known = sum(d_pas.data(), d_grid.cells()) + d_white_power;
    const float ratio = total / active / (known + d_entries.back().noise_power);
    if (ratio > gain_jump || ratio < 1 / gain_jump)
        return true;
    // Judged as at 10 dB at most: at a higher SNR the PAS's faint tails would explain anything.
    const float judged_noise = std::max(noise_power, 0.1f * known);
    tools.solver.factor(d_pas.data(), judged_noise + d_white_power);
    float unexplained = -active * noise_power;
    for (int slant = 0; slant < d_slants; ++slant) {
        tools.solver.solve(row_of(y, slant, antennas), tools.whitened.data());
        scale(tools.whitened.data(), judged_noise, antennas);
        unexplained += energy(tools.whitened.data(), antennas);
    }
    return unexplained > std::max(jump_share * total, 4 * std::sqrt(active) * noise_power);
}

bool SnapshotMemory::drifting() const
{
    const int count = int(d_entries.size());
    for (int i = d_grid.linear(); i < 2 && count >= least_frames_for_drift; ++i) {
        double offsets = 0, squares = 0, moment = 0;
        for (int t = 0; t < count; ++t) {
            const double offset =
                bin_offset(d_grid.axis(i), d_entries.back().centre[i], d_entries[t].centre[i]);
            offsets += offset;
            squares += offset * offset;
            moment += offset * (t - 0.5 * (count - 1));
        }
        const double spread_in_time = count * (count * count - 1) / 12.0;
        const double trend = moment * moment / spread_in_time;
        const double scatter = (squares - offsets * offsets / count - trend) / (count - 2);
        if (trend > drift_significance * drift_significance * scatter &&
            std::abs(moment) / spread_in_time * count > drift_bins)
            return true;
    }
    return false;
}

Snapshots SnapshotMemory::add(const cfloat* y, float noise_power, int limit, const Tools& tools)
{
    const int antennas = d_grid.antennas();
    keep_newest(!d_entries.empty() && is_outlier(y, noise_power, tools) ? 0 : limit - 1);
    std::copy_n(y, d_length, row_of(d_snapshots.data(), int(d_entries.size()), d_length));
    const cfloat* last = y + d_length - antennas;
    tools.manifold.scan_power(energy(y, antennas) > energy(last, antennas) ? y : last,
                              tools.power.data());
    d_entries.push_back({ noise_power, centre_of(d_grid, tools.power.data()) });
    if (drifting())
        keep_newest((int(d_entries.size()) + 1) / 2);

    Snapshots snapshots{ d_snapshots.data(), d_slants * int(d_entries.size()), 0 };
    for (const Entry& entry : d_entries)
        snapshots.noise_power += entry.noise_power / float(d_entries.size());
    return snapshots;
}

void SnapshotMemory::remember(const float* pas, float white_power)
{
    std::copy_n(pas, d_pas.size(), d_pas.begin());
    d_white_power = white_power;
}

void SnapshotMemory::transfer(Archive& archive)
{
    std::size_t count = d_entries.size();
    archive(count);
    d_entries.resize(std::min(count, d_snapshots.size() / d_length));
    archive(d_entries, d_snapshots, d_state.weights, d_state.white, d_pas, d_white_power);
}

} // namespace gr::ccm::dsp
