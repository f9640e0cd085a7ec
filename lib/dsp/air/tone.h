// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/vectors.h"

namespace gr::ccm::dsp {

struct Tone {
    cfloat amplitude;
    float residual_energy;
};

//! Fits \p reference, which has unit modulus, to strided samples.
inline Tone fit_tone(const cfloat* samples, int stride, const cfloat* reference, int count)
{
    Tone tone{};
    for (int n = 0; n < count; ++n)
        tone.amplitude += samples[std::ptrdiff_t(n) * stride] * std::conj(reference[n]);
    tone.amplitude /= float(count);
    for (int n = 0; n < count; ++n)
        tone.residual_energy +=
            power_of(samples[std::ptrdiff_t(n) * stride] - tone.amplitude * reference[n]);
    return tone;
}

} // namespace gr::ccm::dsp
