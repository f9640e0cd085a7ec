// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/types.h>

namespace gr::ccm::dsp {

/*!
 * \brief A complex gain and a delay τ in samples, which need not be whole.
 *
 *     out(n) = gain · Σ_k w(k − τ) sinc(k − τ) in(n − k)
 *
 * w is a Kaiser window of 24 taps with β = 7, which is exact to -50 dB over 80% of the band.
 */
class DelayFilter
{
public:
    //! A negative delay advances.
    explicit DelayFilter(double delay_samples = 0, cfloat gain = 1);

    //! How far before and after its samples apply() reads.
    int reach() const { return std::abs(d_whole) + taps / 2; }
    void apply(const cfloat* in, cfloat* out, int count) const;

private:
    static constexpr int taps = 24, block = 32;

    void filter_block(const cfloat* in, cfloat* out) const;

    int d_whole;
    bool d_fractional;
    cfloat d_gain;
    std::array<float, taps> d_taps{};
};

//! What a radio chain does to a signal, relative to the other chains.
struct ChainResponse {
    static constexpr double max_delay_samples = 48;
    //! The most that a correction reads beyond its samples.
    static constexpr int reach = 64;

    cfloat gain = 1;
    double delay_samples = 0;

    //! \throws std::invalid_argument if the response cannot be undone
    DelayFilter correction() const;
};

} // namespace gr::ccm::dsp
