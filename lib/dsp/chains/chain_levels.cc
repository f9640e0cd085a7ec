// SPDX-License-Identifier: GPL-3.0-or-later
#include "chains/chain_levels.h"
#include "air/statistics.h"

#include <utility>

namespace gr::ccm::dsp {

namespace {
constexpr int averaged_frames = 8;
// Empirical, on the sweep of `benchmarks/run validity`.
//! An input without its antenna still hears this share of its neighbours' power.
constexpr float leaked_share = 1e-3f;
constexpr double fade_chance = 3e-4;
//! Magnitudes with less relative variance than this have no nulls. Rayleigh's is 0.21.
constexpr float even_variance = 0.03f;
//! A step in power from the silent chains to the others that a fade's slope does not make.
constexpr float sharp_step = 30;

//! The relative variance of the magnitudes.
double unevenness_of(const float* powers, int count)
{
    double magnitudes = 0;
    for (int i = 0; i < count; ++i)
        magnitudes += std::sqrt(powers[i]);
    return 1 - magnitudes * magnitudes / (count * sum(powers, count) + 1e-37);
}
} // namespace

void ChainLevels::Levels::average_with(const Levels& latest)
{
    frames = std::min(frames + 1, averaged_frames);
    for (std::size_t m = 0; m < powers.size(); ++m)
        powers[m] += (latest.powers[m] - powers[m]) / float(frames);
    noise += (latest.noise - noise) / float(frames);
}

ChainLevels::ChainLevels(std::vector<bool> counted)
    : d_counted(std::move(counted)),
      d_antennas(int(d_counted.size())),
      d_latest(d_antennas),
      d_mean(d_antennas),
      d_run(d_antennas)
{
    d_latest.frames = 1;
    d_sorted.reserve(d_antennas);
}

void ChainLevels::add(const cfloat* y, float noise_power)
{
    const float share = 1 / float(++d_users);
    for (int m = 0; m < d_antennas; ++m)
        d_latest.powers[m] += share * (power_of(y[m]) - d_latest.powers[m]);
    d_latest.noise += share * (noise_power - d_latest.noise);
}

ChainLevels::Verdict
ChainLevels::judge(const Levels& levels, float users, Fading fading, Fault& fault)
{
    const Floats& powers = levels.powers;
    const float noise = levels.noise, averaged = users * float(levels.frames);
    d_sorted.clear();
    for (int m = 0; m < d_antennas; ++m)
        if (d_counted[m])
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

    // A wide or sloping fade leaves an even crest, but only in a channel that has fades.
    const bool slopes = d_sorted[silent] < sharp_step * std::max(d_sorted[silent - 1], noise);
    const double unevenness =
        std::max({ unevenness_of(&d_sorted[silent], others), silent >= others ? fading.wide : 0,
                   slopes ? fading.sloping : 0 });
    // What a null would have to be, as far as the noise lets that be seen.
    const double depth = std::max(d_sorted[silent - 1], noise / std::sqrt(averaged)) / usual;
    double chance = beta_tail(1.4 * depth, silent, others + 1);
    // A few magnitudes are equal by chance, and many never.
    chance *= unevenness < even_variance && others > 1
                  ? std::min(std::pow(std::max(unevenness, 1e-4) / 0.15, 0.5 * (others - 1)), 1.0)
                  : 1;
    // Nulls of a few rays come together, so many of them prove nothing.
    const bool apart =
        unevenness < even_variance || d_sorted[silent] > sharp_step * d_sorted[silent - 1];
    const bool dead = chance < fade_chance && apart && d_sorted[silent] > 2 * limit;
    fault.set_on(dead ? Fault::dead_chain : Fault::weak_chain, d_antennas,
                 [&](int m) { return d_counted[m] && powers[m] < limit; });
    return dead ? Verdict::dead : Verdict::doubtful;
}

ChainLevels::Verdict ChainLevels::judge(Fault& fault)
{
    const float users = float(std::exchange(d_users, 0));
    d_mean.average_with(d_latest);
    d_run.average_with(d_latest);
    const double before = d_mean.frames > 1 ? d_unevenness : 0;
    const Verdict run = judge(d_run, users, { before, before }, fault);
    // A run of one frame is the latest frame.
    const Verdict latest =
        d_run.frames == 1 || run == Verdict::dead
            ? run
            : judge(d_latest, users, { before, run == Verdict::well ? before : 0 }, fault);
    if (run == Verdict::well)
        d_run.frames = 0;
    if (latest == Verdict::dead)
        return Verdict::dead;
    d_unevenness +=
        (unevenness_of(d_sorted.data(), int(d_sorted.size())) - d_unevenness) / d_mean.frames;
    // The mean sees deeper into the noise, but lags.
    return judge(d_mean, users, {}, fault);
}

void ChainLevels::report(float* levels_db) const
{
    for (int m = 0; m < d_antennas; ++m)
        if (d_counted[m])
            levels_db[m] = 10 * std::log10(std::max(d_mean.powers[m] / d_median, 1e-10f));
}

} // namespace gr::ccm::dsp
