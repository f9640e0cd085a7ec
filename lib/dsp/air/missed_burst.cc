// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/missed_burst.h"

#include <gnuradio/ccm/dsp/waveforms.h>

namespace gr::ccm::dsp {

namespace {

constexpr int length = PreambleDetector::length;

//! Of unit power and without its mean, which noise in a limited band has too.
std::vector<cfloat> lag_products(const std::vector<cfloat>& preamble)
{
    std::vector<cfloat> products(length);
    volk_32fc_x2_multiply_conjugate_32fc(&products[1], &preamble[1], &preamble[0], length - 1);
    subtract(products.data(), mean(products.data(), length), products.data(), length);
    scale(products.data(), std::sqrt(length / energy(products.data(), length)), length);
    return products;
}

} // namespace

MissedBurst::MissedBurst(const FrameFormat& format, int channels, bool downlink)
    : d_sample_rate_hz(format.config().sample_rate_hz),
      d_max_offset_hz(format.config().max_offset_hz),
      d_period(format.period()),
      d_search(lag_products(preamble(downlink)), 1, 0),
      d_products(d_period + length),
      d_centred(d_products.size()),
      d_product(d_products.size()),
      d_mirrored(channels * length),
      d_single{ d_products.data() }
{
    for (int m = 0; m < channels; ++m)
        d_mirrored_channels.push_back(row_of(d_mirrored.data(), m, length));
}

void MissedBurst::explain(PreambleDetector& detector,
                          const Channels& channels,
                          int first,
                          Fault& fault)
{
    const int count = d_period + length - 1;
    std::fill(d_products.begin(), d_products.end(), 0);
    bool dead = true;
    for (const cfloat* channel : channels) {
        const cfloat* samples = channel + first;
        dead = dead && std::equal(samples + 1, samples + count, samples);
        subtract(samples, mean(samples, count), d_centred.data(), count);
        const float total = energy(d_centred.data(), count);
        if (!usable_power(total))
            continue;
        volk_32fc_x2_multiply_conjugate_32fc(d_product.data(), &d_centred[1], &d_centred[0],
                                             count - 1);
        add_scaled(&d_products[1], float(count) / total, d_product.data(), count - 1);
    }
    fault.set(dead ? Fault::all_dead : Fault::no_burst);

    if (const auto burst = d_search.search(d_single, 0, d_period, 0.0); burst.found) {
        const auto detection = detector.search_offsets(channels, first + burst.start);
        const double offset_hz = detection.offset / (2 * pi) * d_sample_rate_hz;
        if (detection.found && std::abs(offset_hz) > d_max_offset_hz)
            return fault.set(Fault::offset_too_large, std::lround(offset_hz / 1e3));
    }
    volk_32fc_conjugate_32fc(d_products.data(), d_products.data(), count);
    const auto burst = d_search.search(d_single, 0, d_period, 0.0);
    for (std::size_t m = 0; burst.found && m < channels.size(); ++m)
        volk_32fc_conjugate_32fc(&d_mirrored[m * length], channels[m] + first + burst.start,
                                 length);
    if (burst.found && detector.search_offsets(d_mirrored_channels, 0).found)
        fault.set(Fault::all_mirrored);
}

} // namespace gr::ccm::dsp
