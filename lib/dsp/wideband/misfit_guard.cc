// SPDX-License-Identifier: GPL-3.0-or-later
#include "wideband/misfit_guard.h"

#include "core/noise_covariance.h"

#include <utility>

namespace gr::ccm::dsp {

namespace {
constexpr int noise_rounds = 3, least_subcarriers = 12;
//! An inferred noise may be too low by this factor.
constexpr float margin = 1.5f;
//! Paths are searched again if the noise was taken too high by this factor.
constexpr float searched_again = 1.25f;
//! A residual is uneven if its mean is this many times what its median implies, and then is named.
constexpr float uneven = 1.1f, named = 2;
//! What is moved back is named from this share of the noise's energy.
constexpr float named_share = 0.3f;
} // namespace

MisfitGuard::MisfitGuard(int antennas, int active_antennas, int subcarriers)
    : d_antennas(antennas),
      d_active(active_antennas),
      d_subcarriers(subcarriers),
      d_powers(subcarriers)
{
    d_sorted.reserve(subcarriers);
}

int MisfitGuard::infer_noise(DelaySearch& search,
                             const cfloat* response,
                             const std::vector<char>& used,
                             float* delays,
                             RowInfo& info)
{
    float noise = search.noise_floor(response);
    int count = search.find(response, noise, delays);
    // The paths have raised the median of all delays. Those far from them have the noise alone.
    if (const float floor = search.surroundings(delays, count).floor;
        floor > 0 && floor < margin * noise)
        if (std::exchange(noise, floor) > searched_again * floor)
            count = search.find(response, noise, delays);
    const int tones = search.used_count();
    const float power = energy(response, d_antennas * d_subcarriers) / float(d_active * tones);
    for (int round = 0; round < noise_rounds && tones >= least_subcarriers; ++round) {
        float left = 0, usual = 0;
        for (int m = 0; m < d_antennas; ++m) {
            d_sorted.clear();
            for (int n = 0; n < d_subcarriers; ++n)
                if (used[n])
                    d_sorted.push_back(power_of(search.residual()[m * d_subcarriers + n]));
            left += sum(d_sorted.data(), tones) / float(d_active * tones);
            std::nth_element(d_sorted.begin(), d_sorted.begin() + tones / 2, d_sorted.end());
            usual += d_sorted[tones / 2] / (std::log(2.0f) * float(d_active));
        }
        const float bound = usual * float(tones) / float(tones - count);
        const float chance = 1 + 4 / std::sqrt(float(tones * d_active));
        if (left < uneven * chance * usual || noise < uneven * bound || left < 1e-6f * power)
            break;
        if (left > named * chance * usual)
            info.misfit_share = std::max(info.misfit_share, (left - usual) / power);
        count = search.find(response, noise = bound, delays);
    }
    NoiseCovariance::inferred(noise).store(info);
    return count;
}

float MisfitGuard::restore(const cfloat* response,
                           const std::vector<char>& used,
                           float error,
                           RowInfo& info,
                           cfloat* estimate)
{
    const int tones = int(std::count(used.begin(), used.end(), true));
    const float total = energy(response, d_antennas * d_subcarriers);
    const float noise = std::max(float(d_active) * (info.noise_power + info.interference_power),
                                 1e-6f * total / float(tones));
    std::fill(d_powers.begin(), d_powers.end(), 0);
    for (int m = 0; m < d_antennas; ++m)
        for (int n = 0, at = m * d_subcarriers; n < d_subcarriers; ++n, ++at)
            d_powers[n] += used[n] ? power_of(response[at] - estimate[at]) : 0;

    // Where the pilots' own noise was measured, what stands out on one subcarrier is a spur.
    const auto limit = [&](double terms, double nats) {
        return margin * noise * float(gamma_quantile(terms, nats) / terms);
    };
    const float tone_limit =
        info.noise_source == noise_measured ? INFINITY : limit(d_active, std::log(tones) + 9);
    float rest = 0;
    int outliers = 0;
    for (const float power : d_powers) {
        outliers += power > tone_limit;
        rest += power > tone_limit ? 0 : power;
    }
    rest /= float(std::max(tones - outliers, 1));
    const float whole = rest > limit(double(d_active) * tones, 9) ? 1 - noise / rest : 0;
    if (outliers == 0 && whole == 0)
        return error;

    float restored = 0, weights = 0;
    for (int n = 0; n < d_subcarriers; ++n) {
        const float weight = !used[n]                   ? 0
                             : d_powers[n] > tone_limit ? 1 - noise / d_powers[n]
                                                        : whole;
        for (int at = n; at < d_antennas * d_subcarriers; at += d_subcarriers)
            estimate[at] += weight * (response[at] - estimate[at]);
        restored += weight * d_powers[n];
        weights += weight / float(tones);
    }
    if (restored > named_share * noise * float(tones))
        info.misfit_share = std::max(info.misfit_share, restored / total);
    return error + weights * std::max(info.noise_power - error, 0.0f);
}

} // namespace gr::ccm::dsp
