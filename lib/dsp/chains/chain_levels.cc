// SPDX-License-Identifier: GPL-3.0-or-later
#include "chains/chain_levels.h"
#include "air/statistics.h"
#include "chains/channel_names.h"

#include <utility>

namespace gr::ccm::dsp {

namespace {
constexpr int averaged_frames = 8;
// Empirical, on the sweep of `benchmarks/run validity`.
//! An input without its antenna still hears this share of its neighbours' power.
constexpr float leaked_share = 1e-3f;
constexpr double room_chance = 3e-4;
//! Magnitudes with less relative variance than this have no nulls. Rayleigh's is 0.21.
constexpr float even_variance = 0.03f;

//! The relative variance of the magnitudes.
double unevenness_of(const float* powers, int count)
{
    double magnitudes = 0;
    for (int i = 0; i < count; ++i)
        magnitudes += std::sqrt(powers[i]);
    return 1 - magnitudes * magnitudes / (count * sum(powers, count) + 1e-37);
}
} // namespace

ChainLevels::ChainLevels(const DirectionGrid& grid)
    : d_grid(grid),
      d_latest(grid.antennas()),
      d_mean(grid.antennas())
{
    d_sorted.reserve(grid.antennas());
}

void ChainLevels::add(const cfloat* y, float noise_power)
{
    const float share = 1 / float(++d_users);
    for (int m = 0; m < d_grid.antennas(); ++m)
        d_latest[m] += share * (power_of(y[m]) - d_latest[m]);
    d_latest_noise += share * (noise_power - d_latest_noise);
}

ChainLevels::Verdict ChainLevels::judge(
    const Floats& powers, float noise, float averaged, double unevenness_before, std::string& names)
{
    d_sorted.clear();
    for (int m = 0; m < d_grid.antennas(); ++m)
        if (d_grid.active(m))
            d_sorted.push_back(powers[m]);
    std::sort(d_sorted.begin(), d_sorted.end());
    d_median = d_sorted[d_sorted.size() / 2];
    const float usual = d_sorted[d_sorted.size() * 3 / 4];
    const float limit =
        leaked_share * usual + noise * float(gamma_quantile(averaged, 5)) / averaged;
    const int silent =
        int(std::lower_bound(d_sorted.begin(), d_sorted.end(), limit) - d_sorted.begin());
    const int others = int(d_sorted.size()) - silent;
    if (silent == 0 || usual < 5 * limit)
        return Verdict::well;

    names.clear();
    name_channels(names, d_grid.antennas(),
                  [&](int m) { return d_grid.active(m) && powers[m] < limit; });
    // A fade across half the array leaves an even crest, but only in a channel that has fades.
    const double unevenness = std::max(unevenness_of(&d_sorted[silent], others),
                                       silent >= others ? unevenness_before : 0);
    // What a null would have to be, as far as the noise lets that be seen.
    const double depth = std::max(d_sorted[silent - 1], noise / std::sqrt(averaged)) / usual;
    double chance = beta_tail(1.4 * depth, silent, others + 1);
    // A few magnitudes are equal by chance, and many never.
    chance *= unevenness < even_variance && others > 1
                  ? std::min(std::pow(std::max(unevenness, 1e-4) / 0.15, 0.5 * (others - 1)), 1.0)
                  : 1;
    // Nulls of a few rays come together, so many of them prove nothing.
    const bool apart = unevenness < even_variance || d_sorted[silent] > 30 * d_sorted[silent - 1];
    return chance < room_chance && apart && d_sorted[silent] > 2 * limit ? Verdict::dead
                                                                         : Verdict::doubtful;
}

ChainLevels::Verdict ChainLevels::judge(std::string& names)
{
    const float users = float(std::exchange(d_users, 0));
    d_frames = std::min(d_frames + 1, averaged_frames);
    for (int m = 0; m < d_grid.antennas(); ++m)
        d_mean[m] += (d_latest[m] - d_mean[m]) / float(d_frames);
    d_mean_noise += (d_latest_noise - d_mean_noise) / float(d_frames);
    // The mean sees deeper into the noise, but lags.
    if (judge(d_latest, d_latest_noise, users, d_frames > 1 ? d_unevenness : 0, names) ==
        Verdict::dead)
        return Verdict::dead;
    d_unevenness +=
        (unevenness_of(d_sorted.data(), int(d_sorted.size())) - d_unevenness) / d_frames;
    return judge(d_mean, d_mean_noise, users * float(d_frames), 0, names);
}

float ChainLevels::level_db(int antenna) const
{
    return 10 * std::log10(std::max(d_mean[antenna] / d_median, 1e-10f));
}

} // namespace gr::ccm::dsp
