// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/vectors.h"

namespace gr::ccm::dsp {

//! What a user's recent frames have in common: their mean, each turned to fit the others.
class CommonWave
{
public:
    explicit CommonWave(int antennas) : d_vector(antennas) {}

    //! \p power and \p noise are per antenna.
    void follow(const cfloat* y, float power, float noise)
    {
        constexpr float kept = 0.875f;
        const int antennas = int(d_vector.size());
        const cfloat overlap = dot(y, d_vector.data(), antennas);
        scale(d_vector.data(), kept, antennas);
        add_scaled(d_vector.data(), std::polar(1.0f, std::arg(overlap)), y, antennas);
        const float magnitude = std::sqrt(std::max(power - noise, 1e-3f * power));
        d_magnitude = kept * d_magnitude + magnitude;
        d_noise = kept * kept * d_noise + noise * power / (magnitude * magnitude);
    }

    void forget()
    {
        std::fill(d_vector.begin(), d_vector.end(), 0);
        d_magnitude = d_noise = 0;
    }

    const cfloat* vector() const { return d_vector.data(); }
    //! Of its phases, which half of the noise turns. NaN without a frame.
    float variance() const
    {
        return d_magnitude > 0 ? d_noise / (2 * d_magnitude * d_magnitude) : unknown;
    }

private:
    Complexes d_vector;
    float d_magnitude = 0, d_noise = 0;
};

} // namespace gr::ccm::dsp
