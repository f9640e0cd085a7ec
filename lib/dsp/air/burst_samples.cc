// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/burst_samples.h"

namespace gr::ccm::dsp {

BurstSamples::BurstSamples(int channels, int burst)
    : d_channels(channels),
      d_burst(burst),
      d_length(burst + 2 * margin),
      d_samples(std::size_t(channels) * d_length)
{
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
    for (int m = 0; m < d_channels; ++m) {
        // The preamble has no DC of its own, except through a carrier offset.
        const cfloat dc = mean(channels[m] + start + d_quiet_start.value_or(0), quiet_length);
        cfloat* samples = row_of(d_samples.data(), m, d_length);
        subtract(channels[m] + start - margin, dc, samples, d_length);
        if (!std::isfinite(energy(samples, d_length)))
            std::replace_if(
                samples, samples + d_length, [](cfloat x) { return !(power_of(x) < 1e30f); }, 0);
    }
}

} // namespace gr::ccm::dsp
