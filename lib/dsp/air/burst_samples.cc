// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/burst_samples.h"

namespace gr::ccm::dsp {

BurstSamples::BurstSamples(int channels, int burst)
    : d_channels(channels),
      d_burst(burst),
      d_length(burst + 2 * margin),
      d_samples(std::size_t(channels) * d_length),
      d_dc(channels),
      d_measured_dc(channels),
      d_unfiltered(d_length)
{
}

//! A Kalman filter, so that a packet in the quiet time leaves no DC behind. A step starts it anew.
void BurstSamples::follow_dc(const Channels& channels, int first, double variance)
{
    constexpr double drift = 1.15, step_nats = 7;
    double surprise = 0;
    for (int m = 0; m < d_channels; ++m) {
        d_measured_dc[m] = mean(channels[m] + first, quiet_length);
        surprise += power_of(d_measured_dc[m] - d_dc[m]);
    }
    const double error = variance / quiet_length, expected = (d_dc_variance *= drift) + error;
    const bool steady =
        std::isfinite(expected) && surprise < gamma_quantile(d_channels, step_nats) * expected;
    const float gain = steady ? float(d_dc_variance / expected) : 1;
    for (int m = 0; m < d_channels; ++m)
        d_dc[m] = steady ? d_dc[m] + gain * (d_measured_dc[m] - d_dc[m]) : d_measured_dc[m];
    d_dc_variance = gain * error;
}

void BurstSamples::load(const Channels& channels, int start, std::array<bool, 2> heard)
{
    d_quiet_start.reset();
    double least = std::numeric_limits<double>::infinity();
    for (int side = 0; side < 2; ++side) {
        const int first = side == 0 ? -margin : d_burst + reach;
        double variance = 0;
        for (const cfloat* channel : channels) {
            std::array<cfloat, quiet_length> centred;
            const cfloat* samples = channel + start + first;
            subtract(samples, mean(samples, quiet_length), centred.data(), quiet_length);
            variance += energy(centred.data(), quiet_length);
        }
        if (heard[side] && variance < least) {
            least = variance;
            d_quiet_start = first;
        }
    }
    // The preamble has no DC of its own, except through a carrier offset.
    follow_dc(channels, start + d_quiet_start.value_or(0),
              least / (double(d_channels) * quiet_length));
    for (int m = 0; m < d_channels; ++m) {
        cfloat* samples = row_of(d_samples.data(), m, d_length);
        subtract(channels[m] + start - margin, d_dc[m], samples, d_length);
        if (!std::isfinite(energy(samples, d_length)))
            std::replace_if(
                samples, samples + d_length, [](cfloat x) { return !(power_of(x) < 1e30f); }, 0);
    }
}

void BurstSamples::filter(int channel, const DelayFilter& delay)
{
    cfloat* samples = row_of(d_samples.data(), channel, d_length);
    std::copy_n(samples, d_length, d_unfiltered.begin());
    delay.apply(&d_unfiltered[delay.reach()], samples + delay.reach(),
                d_length - 2 * delay.reach());
}

} // namespace gr::ccm::dsp
