// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/chain_inspector.h"
#include "air/statistics.h"

namespace gr::ccm::dsp {

namespace {

using Paths = std::vector<PreamblePaths::Path>;

//! Few long segments see a slow turn deeper in the noise.
constexpr int most_segments = 16, fewest_segments = 4;

// Empirical, on the sweep of `benchmarks/run validity`.
//! Delays of chains are told apart from this many samples on.
constexpr float least_delay = 0.25f;
//! Beyond this many samples, two arrivals and their near echoes no longer overlap.
constexpr double far_delay = 6;
//! The share of the power that may lie beside one arrival: of all chains, and of one that is late.
constexpr float impurity = 0.03f, own_impurity = 0.06f;
//! A chain this far below the strongest may be in a fade, where its delay means little.
constexpr float faded_share = 0.03f;
//! Echoes may reach fewer chains than this alone, by chance.
constexpr int least_group = 4;
constexpr float lateness_memory = 0.8f;
//! The phase must move this many times as much as the amplitude, in power.
constexpr float jitter_ratio = 4;
//! With more of its power than this in the amplitude's changes, a segment is mostly noise.
constexpr float noisy_share = 0.12f;
//! The chance of noise under which the phase moves alone.
constexpr double noise_chance = 1e-5;
//! An offset that turns a chain by 0.15 radians over the preamble moves this share of the power.
constexpr float least_ramp_share = 5e-4f;

float power_at(const Paths& paths, int channel, double delay)
{
    cfloat response = 0;
    for (const auto& path : paths)
        response += path.gains[channel] * float(PreamblePaths::correlation(path.delay - delay));
    return power_of(response);
}

//! Of the channel's paths within far_delay of \p delay.
float power_near(const Paths& paths, int channel, double delay)
{
    float power = 0;
    for (const auto& first : paths)
        for (const auto& second : paths)
            if (std::abs(first.delay - delay) < far_delay &&
                std::abs(second.delay - delay) < far_delay)
                power += (first.gains[channel] * std::conj(second.gains[channel])).real() *
                         float(PreamblePaths::correlation(first.delay - second.delay));
    return power;
}

double peak_delay(const Paths& paths, int channel)
{
    double delay = std::max_element(paths.begin(), paths.end(), [&](auto& a, auto& b) {
                       return power_of(a.gains[channel]) < power_of(b.gains[channel]);
                   })->delay;
    for (double step = 0.5; step > 0.02; step /= 2)
        delay +=
            step * (power_at(paths, channel, delay + step) > power_at(paths, channel, delay - step)
                        ? 1
                        : -1);
    return delay;
}

} // namespace

ChainInspector::ChainInspector(double sample_rate_hz, int channels)
    : d_sample_rate_hz(sample_rate_hz),
      d_channels(channels),
      d_peaks(channels),
      d_powers(channels),
      d_values(channels),
      d_lateness(channels),
      d_norms(most_segments * channels),
      d_segments(most_segments * channels),
      d_turned(d_segments)
{
}

//! The channel's power beside its strongest arrival. With much, its delay is that of a mix of
//! paths.
float ChainInspector::power_beside(const Paths& paths, int channel, double usual) const
{
    return std::max(power_near(paths, channel, d_peaks[channel]),
                    power_near(paths, channel, usual)) -
           d_powers[channel];
}

//! Whether the channel has nothing at the usual delay, and the usual ones nothing at its own.
bool ChainInspector::arrives_apart(const Paths& paths, int channel, double usual) const
{
    const float faint = impurity;
    for (int other = 0; other < d_channels; ++other)
        if (std::abs(d_values[other]) < far_delay &&
            power_near(paths, other, d_peaks[channel]) > faint * d_powers[other])
            return false;
    return power_near(paths, channel, usual) < faint * d_powers[channel];
}

void ChainInspector::find_delays(const Paths& paths, float noise, BurstReport& report)
{
    for (int m = 0; m < d_channels; ++m)
        d_powers[m] = power_at(paths, m, d_peaks[m] = float(peak_delay(paths, m)));
    const float least_power =
        std::max(faded_share * maximum(d_powers.data(), d_channels), 20 * noise);
    for (int m = 0; m < d_channels; ++m)
        d_values[m] = d_powers[m] > least_power ? d_peaks[m] : unknown;
    subtract_majority(d_values.data(), d_channels, least_delay);

    const int judged = int(std::find_if(d_values.begin(), d_values.end(),
                                        [](float value) { return !std::isnan(value); }) -
                           d_values.begin());
    if (judged == d_channels)
        return;
    const double usual = d_peaks[judged] - d_values[judged];
    float beside = 0;
    for (int m = 0; m < d_channels; ++m)
        beside += power_beside(paths, m, usual) - 2 * noise;
    const bool all_once = beside < impurity * sum(d_powers.data(), d_channels);
    for (int m = 0; m < d_channels; ++m) {
        const float delay = std::abs(d_values[m]);
        // Four standard deviations of a peak's place.
        const float doubt = least_delay + 2 * std::sqrt(noise / d_powers[m]);
        if (delay < least_delay)
            report.chains[m].delay_samples = 0;
        else if (delay > 2 * far_delay
                     ? arrives_apart(paths, m, usual)
                     : delay > doubt && all_once &&
                           power_beside(paths, m, usual) < own_impurity * d_powers[m] + 2 * noise)
            report.chains[m].delay_samples = d_values[m];
    }
}

/*!
 * Too weak on any one chain, a late board still shows in two paths that reach different chains:
 * M Σ p_m q_m / (Σ p_m Σ q_m), of their powers, is 0 then, and about 1 for echoes.
 */
void ChainInspector::find_late_group(const Paths& paths, float noise, BurstReport& report)
{
    const auto &first = paths[0], &second = paths[1];
    const float channels = float(d_channels);
    float shared = 0;
    int late = 0;
    for (int m = 0; m < d_channels; ++m) {
        const float p = power_of(first.gains[m]), q = power_of(second.gains[m]);
        shared += (p - noise) * (q - noise);
        late += q > p;
    }
    const float p = first.energy - channels * noise, q = second.energy - channels * noise;
    const float scatter =
        noise * std::sqrt(2 * (p * p + q * q) / channels + channels * noise * noise);
    if (std::abs(first.delay - second.delay) < far_delay || std::min(p, q) <= 0 ||
        std::min(late, d_channels - late) < least_group ||
        channels * std::max(shared, 0.0f) > 2 * impurity * p * q || channels * 4 * scatter > p * q)
        return;
    // One burst is too noisy to say which group each chain is in.
    const float lag = float(second.delay - first.delay);
    for (int m = 0; m < d_channels; ++m)
        d_lateness[m] = lateness_memory * d_lateness[m] +
                        std::copysign(channels, lag) *
                            (power_of(second.gains[m]) / q - power_of(first.gains[m]) / p);
    late = int(std::count_if(d_lateness.begin(), d_lateness.end(), [](float x) { return x > 0; }));
    const bool usually_late = 2 * late == d_channels ? d_lateness[0] > 0 : 2 * late > d_channels;
    for (int m = 0; m < d_channels; ++m)
        report.chains[m].delay_samples =
            std::abs(lag) * float(int(d_lateness[m] > 0) - int(usually_late));
}

void ChainInspector::correlate_segments(const BurstSamples& samples, PreamblePaths& paths)
{
    constexpr int length = PreambleDetector::length / most_segments;
    for (int m = 0; m < d_channels; ++m) {
        std::array<cfloat, PreambleDetector::length> fitted;
        paths.fit_at_one_offset(samples, m, fitted.data());
        for (int s = 0, at = m * most_segments; s < most_segments; ++s, ++at) {
            d_norms[at] = std::sqrt(energy(&fitted[s * length], length)) + 1e-18f;
            d_segments[at] =
                dot(&fitted[s * length], samples.burst(m) + s * length, length) / d_norms[at];
        }
    }
}

void ChainInspector::join_segments()
{
    constexpr int joined = most_segments / fewest_segments;
    for (int at = 0; at < d_channels * fewest_segments; ++at) {
        cfloat overlap = 0;
        for (int part = at * joined; part < (at + 1) * joined; ++part)
            overlap += d_segments[part] * d_norms[part];
        d_norms[at] = std::sqrt(dot(&d_norms[at * joined], &d_norms[at * joined], joined));
        d_segments[at] = overlap / d_norms[at];
    }
}

bool ChainInspector::find_jitter(int segments, BurstReport& report)
{
    std::array<cfloat, most_segments> common{};
    for (int at = 0; at < d_channels * segments; ++at)
        common[at % segments] += d_segments[at] * d_norms[at];
    // The user's own oscillator moves all chains alike.
    float total = 0, along = 0, across = 0;
    for (int m = 0; m < d_channels; ++m) {
        cfloat* own = &d_turned[m * segments];
        std::copy_n(&d_segments[m * segments], segments, own);
        const float* norms = &d_norms[m * segments];
        std::array<float, most_segments> sizes;
        cfloat middle = 0;
        for (int s = 0; s < segments; ++s) {
            sizes[s] = std::sqrt(power_of(own[s]));
            middle += sizes[s] *
                      (own[s] *= std::conj(common[s]) / std::sqrt(power_of(common[s]) + 1e-37f));
        }
        d_powers[m] = energy(own, segments) + 1e-37f;
        const float gain = dot(sizes.data(), norms, segments) / dot(norms, norms, segments);
        float turned = 0;
        for (int s = 0; s < segments; ++s) {
            along += (sizes[s] - gain * norms[s]) * (sizes[s] - gain * norms[s]);
            turned += power_of(own[s] - sizes[s] * middle / std::sqrt(power_of(middle) + 1e-37f));
        }
        d_values[m] = std::sqrt(turned / d_powers[m]);
        total += d_powers[m];
        across += turned;
    }
    // A ramp that would matter is seen, if it is there.
    if (across < least_ramp_share * total)
        for (BurstReport::Chain& chain : report.chains)
            chain.offset_hz = 0;
    d_noisy = along > least_ramp_share * total;
    const double half = 0.5 * (segments - 1);
    if (!(across > jitter_ratio * along && along < noisy_share * total &&
          beta_tail(along / (along + across), half * d_channels, half * (d_channels - 1)) <
              noise_chance))
        return false;
    report.jitter_share = std::min((across - along) / total, 1.0f);
    for (int m = 0; m < d_channels; ++m)
        report.chains[m].jitter_rad = d_values[m];
    find_offsets(segments, report);
    return true;
}

//! If steady turning explains nearly all of what moved, the chains are off in frequency.
void ChainInspector::find_offsets(int segments, BurstReport& report)
{
    float middle = 0, spread = 0;
    const float total = sum(d_powers.data(), d_channels);
    for (int m = 0; m < d_channels; ++m) {
        const cfloat* own = &d_turned[m * segments];
        d_values[m] = std::arg(dot(own, own + 1, segments - 1));
        middle += d_values[m] * d_powers[m] / total;
    }
    for (int m = 0; m < d_channels; ++m)
        spread += (d_values[m] - middle) * (d_values[m] - middle) * d_powers[m] / total;
    // A ramp of a radians a segment has the variance a² (segments² − 1) / 12.
    if (spread * (segments * segments - 1) / 12 <
        std::max(0.85f * report.jitter_share, least_ramp_share))
        return;
    subtract_majority(d_values.data(), d_channels, std::sqrt(spread));
    for (int m = 0; m < d_channels; ++m)
        report.chains[m].offset_hz = d_values[m] * d_values[m] > spread
                                         ? float(d_values[m] / (2 * pi * PreambleDetector::length) *
                                                 segments * d_sample_rate_hz)
                                         : 0;
}

void ChainInspector::inspect(const BurstSamples& samples, PreamblePaths& paths, BurstReport& report)
{
    report.chains.assign(d_channels, {});
    for (int m = 0; m < d_channels && samples.quiet(m); ++m)
        report.chains[m].noise_floor =
            energy(samples.quiet(m), BurstSamples::quiet_length) / BurstSamples::quiet_length;
    if (d_channels < 2)
        return;
    // Chains of different delay look like several paths.
    const float noise = paths.residual_power() / PreambleDetector::length;
    if (paths.paths().size() > 1) {
        find_delays(paths.paths(), noise, report);
        find_late_group(paths.paths(), noise, report);
    } else {
        for (int m = 0; m < d_channels; ++m)
            if (power_of(paths.paths()[0].gains[m]) > 100 * noise)
                report.chains[m].delay_samples = 0;
    }
    // A chain is on time beside most others, and so not while those are hidden.
    const auto known = [](const BurstReport::Chain& chain) {
        return !std::isnan(chain.delay_samples);
    };
    if (2 * std::count_if(report.chains.begin(), report.chains.end(), known) <= d_channels)
        for (BurstReport::Chain& chain : report.chains)
            chain.delay_samples = chain.delay_samples == 0 ? unknown : chain.delay_samples;
    correlate_segments(samples, paths);
    if (!find_jitter(most_segments, report) && d_noisy) {
        join_segments();
        find_jitter(fewest_segments, report);
    }
}

} // namespace gr::ccm::dsp
