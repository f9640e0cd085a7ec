// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/require.h"
#include "core/vectors.h"

#include <gnuradio/ccm/dsp/delay_filter.h>

namespace gr::ccm::dsp {

DelayFilter::DelayFilter(double delay_samples, cfloat gain)
    : d_whole(int(std::floor(delay_samples + 1e-3))),
      d_fractional(delay_samples - d_whole > 1e-3),
      d_gain(gain)
{
    constexpr double kaiser_beta = 7;
    for (int k = 0; k < taps && d_fractional; ++k) {
        const double distance = k - taps / 2 + (delay_samples - d_whole),
                     edge = distance / (taps / 2);
        const double window = std::cyl_bessel_i(0, kaiser_beta * std::sqrt(1 - edge * edge)) /
                              std::cyl_bessel_i(0, kaiser_beta);
        d_taps[k] = float(window * sinc(distance));
    }
}

//! Many sums side by side, since each has to wait for its last term.
[[gnu::noinline]] void DelayFilter::filter_block(const cfloat* in, cfloat* out) const
{
    const auto* from = reinterpret_cast<const float*>(in);
    float totals[2 * block] = {};
    if (d_fractional) {
        from -= taps;
#pragma GCC unroll 1
        for (const float weight : d_taps) {
            for (int i = 0; i < 2 * block; ++i)
                totals[i] += weight * from[i];
            from += 2;
        }
    } else {
        std::copy_n(from, 2 * block, totals);
    }
    auto* to = reinterpret_cast<float*>(out);
    const float real = d_gain.real(), imag = d_gain.imag();
    for (int i = 0; i < 2 * block; i += 2) {
        to[i] = real * totals[i] - imag * totals[i + 1];
        to[i + 1] = real * totals[i + 1] + imag * totals[i];
    }
}

void DelayFilter::apply(const cfloat* in, cfloat* out, int count) const
{
    for (in -= d_whole; count >= block; count -= block, in += block, out += block)
        filter_block(in, out);
    if (count == 0)
        return;
    // The rest takes the same instructions, so that rounding ignores where a call begins.
    cfloat padded[block + taps], filtered[block];
    std::copy_n(in - taps / 2, count + taps, padded);
    filter_block(padded + taps / 2, filtered);
    std::copy_n(filtered, count, out);
}

DelayFilter ChainResponse::correction() const
{
    require_range("a chain's gain", std::abs(gain), 1e-3, 1e3);
    require_range("a chain's delay_samples", delay_samples, -max_delay_samples, max_delay_samples);
    return DelayFilter(-delay_samples, 1.0f / gain);
}

} // namespace gr::ccm::dsp
