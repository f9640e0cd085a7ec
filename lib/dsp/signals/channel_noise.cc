// SPDX-License-Identifier: GPL-3.0-or-later
#include "signals/channel_noise.h"

#include "signals/long_columns.h"

namespace gr::ccm::dsp {

namespace {
constexpr int most_interferers = 3, most_compared = 8;
constexpr double interferer_widths = 5;
//! With a rank above this share of the channels, no direction has a tenth of the power.
constexpr float white_share = 0.93f;
//! 1 − |ρ|² of a copy is rounding error, and independent noise leaves far more.
constexpr float copy_gap = 1e-5f, independent_gap = 1e-3f;
constexpr float silent_share = 1e-3f;
} // namespace

double noise_edge(int channels, double snapshots, double widths)
{
    const double root = std::sqrt(channels) + std::sqrt(snapshots);
    const double width = root * std::cbrt(1 / std::sqrt(channels) + 1 / std::sqrt(snapshots));
    return (root * root + widths * width) / snapshots;
}

ChannelNoise::ChannelNoise(int channels)
    : d_channels(channels),
      d_gram(std::size_t(channels) * channels),
      d_scratch(d_gram.size()),
      d_powers(channels)
{
}

void ChannelNoise::add(linalg::Input<cfloat> snapshots)
{
    add_gram(snapshots.data, snapshots.rows, snapshots.rows, gram());
}

float ChannelNoise::trace() const
{
    return sum_of(d_channels, [&](int m) { return d_gram[m * (d_channels + 1)].real(); });
}

float ChannelNoise::rank(double snapshots) const
{
    const float unit = 1 / (trace() + 1e-35f);
    const float norm =
        sum_of(int(d_gram.size()), [&](int i) { return power_of(unit * d_gram[i]); });
    return 1 / std::clamp(norm - float(1 / snapshots), 1 / float(d_channels), 1.0f);
}

float ChannelNoise::interference_share(double snapshots)
{
    if (!(trace() > 1e-35f) || rank(snapshots) > white_share * float(d_channels))
        return 0;
    d_scratch = d_gram;
    scale(d_scratch.data(), 1 / trace(), int(d_scratch.size()));
    linalg::eigen_decompose(linalg::view(d_scratch.data(), d_channels, d_channels),
                            d_powers.data());
    const double edge = noise_edge(d_channels, snapshots, interferer_widths);
    float rest = 1;
    int sources = 0;
    while (sources < std::min({ d_channels - 1, int(snapshots) - 1, most_interferers }) &&
           d_powers[sources] > edge * (rest - d_powers[sources]) / (d_channels - sources - 1))
        rest -= d_powers[sources++];
    return std::clamp(1 - rest * float(d_channels) / float(d_channels - sources), 0.0f, 1.0f);
}

bool ChannelNoise::are_independent(const std::vector<int>& channels)
{
    const int count = std::min(int(channels.size()), most_compared);
    const auto correlation = linalg::view(d_scratch.data(), count, count);
    for (int a = 0; a < count; ++a)
        for (int b = 0; b < count; ++b)
            correlation(a, b) =
                gram()(channels[a], channels[b]) * d_powers[channels[a]] * d_powers[channels[b]];
    linalg::add_to_diagonal(correlation, -independent_gap);
    return count > 1 && linalg::cholesky(correlation);
}

void ChannelNoise::mark_copies(SignalEstimator::Channels channels,
                               std::ptrdiff_t first,
                               int count,
                               bool hold_noise,
                               Measurement& found)
{
    for (int m = 0; m < d_channels; ++m)
        d_powers[m] = gram()(m, m).real() > 1e-35f ? 1 / std::sqrt(gram()(m, m).real()) : 0;
    const auto is_multiple = [&](int a, int b) {
        return power_of(gram()(a, b) * d_powers[a] * d_powers[b]) > 1 - copy_gap;
    };
    d_distinct.clear();
    for (int m = 0; m < d_channels; ++m)
        if (d_powers[m] > 0 && std::none_of(d_distinct.begin(), d_distinct.end(),
                                            [&](int other) { return is_multiple(m, other); }))
            d_distinct.push_back(m);
    if (int(d_distinct.size()) == d_channels)
        return;
    const bool independent = are_independent(d_distinct);
    for (int a = 0; a < d_channels; ++a)
        for (int b = 0; b < a; ++b)
            if (is_multiple(a, b) &&
                (independent ||
                 std::equal(channels[a] + first, channels[a] + first + count, channels[b] + first)))
                found.copied[a] = found.copied[b] = true;
    found.copies_are_certain |= hold_noise || (independent && d_distinct.size() > 2);
}

void mark_silent(const Floats& powers, float noise, Measurement& found)
{
    thread_local std::vector<float> sorted;
    sorted.assign(powers.begin(), powers.end());
    const float usual = median_of(sorted.data(), int(sorted.size()));
    // A chain that has only noise counts if that is 20 dB below the others.
    const float limit = std::max(silent_share * usual, 400 * noise < usual ? 4 * noise : 0);
    for (std::size_t m = 0; m < powers.size(); ++m)
        found.silent[m] = powers[m] < limit && 400 * noise < usual;
}

} // namespace gr::ccm::dsp
