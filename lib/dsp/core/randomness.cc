// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/vectors.h"

#include <gnuradio/ccm/dsp/randomness.h>

namespace gr::ccm::dsp {

namespace {

std::uint64_t mix(std::uint64_t x)
{
    x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9;
    x = (x ^ x >> 27) * 0x94d049bb133111eb;
    return x ^ x >> 31;
}

} // namespace

Randomness::Randomness(std::uint64_t seed, std::uint64_t stream, std::uint64_t position)
    : d_state(mix(mix(mix(seed + 1) + stream) + position))
{
}

// SplitMix64
std::uint64_t Randomness::next() { return mix(d_state += 0x9e3779b97f4a7c15); }

double Randomness::uniform() { return (double(next() >> 12) + 0.5) * 0x1p-52; }

cfloat Randomness::phasor() { return std::polar(1.0f, float(2 * pi * uniform())); }

void Randomness::add_noise(float power, cfloat* samples, int count)
{
    static const auto phasors = [] {
        std::array<cfloat, 1024> table;
        phase_ramp(0, 2 * pi / table.size(), table.data(), table.size());
        return table;
    }();
    for (int i = 0; i < count; ++i) {
        const std::uint64_t bits = next();
        const float uniform = (float(std::int64_t(bits >> 32)) + 0.5f) * 0x1p-32f;
        samples[i] +=
            std::sqrt(power * std::abs(std::log(uniform))) * phasors[bits % phasors.size()];
    }
}

} // namespace gr::ccm::dsp
