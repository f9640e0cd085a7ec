// SPDX-License-Identifier: GPL-3.0-or-later
#include "require.h"
#include "vectors.h"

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
        d_taps[k] = float(window * std::sin(pi * distance) / (pi * distance));
    }
}

void DelayFilter::apply(const cfloat* in, cfloat* out, int count) const
{
    // Real arithmetic in one order, so that a sample's rounding ignores where a call begins.
    const auto* __restrict from = reinterpret_cast<const float*>(in - d_whole);
    auto* __restrict to = reinterpret_cast<float*>(out);
    if (d_fractional) {
        const auto weights = d_taps;
        for (int i = 0; i < 2 * count; ++i) {
            float total = 0;
#pragma GCC unroll 24
            for (int k = 0; k < taps; ++k)
                total += weights[k] * from[i + 2 * k - taps];
            to[i] = total;
        }
    } else {
        std::copy_n(from, 2 * count, to);
    }
    const float real = d_gain.real(), imag = d_gain.imag();
    for (int i = 0; i < 2 * count; i += 2) {
        const float x = to[i], y = to[i + 1];
        to[i] = real * x - imag * y;
        to[i + 1] = real * y + imag * x;
    }
}

DelayFilter ChainResponse::correction() const
{
    require_range("a chain's gain", std::abs(gain), 1e-3, 1e3);
    require_range("a chain's delay_samples", delay_samples, -max_delay_samples, max_delay_samples);
    return DelayFilter(-delay_samples, 1.0f / gain);
}

} // namespace gr::ccm::dsp
