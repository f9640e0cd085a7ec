// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/vectors.h"

#include <gnuradio/ccm/dsp/spatial_weights.h>

namespace gr::ccm {

//! What the weights need to know of one frame's users, from the rows of its tag.
struct served_users {
    served_users(int users, int count)
        : antennas(count),
          channels(std::size_t(users) * count),
          errors(users),
          noises(users)
    {
    }

    //! \param stride between two antennas' values of the \p channel
    void set(int user, const dsp::RowInfo& row, const dsp::cfloat* channel, int stride = 1)
    {
        dsp::cfloat* own = dsp::row_of(channels.data(), user, antennas);
        for (int m = 0; m < antennas; ++m)
            own[m] = row.valid ? channel[m * stride] : 0;
        errors[user] = row.predicted_nmse * dsp::energy(own, antennas) / float(antennas);
        noises[user] = row.valid ? row.noise_power : dsp::unknown;
    }

    //! The estimates' own, where there is none \p given.
    float noise_power(float given) const
    {
        float total = 0, count = 0;
        for (const float noise : noises) {
            total += std::isfinite(noise) ? noise : 0;
            count += float(std::isfinite(noise));
        }
        return std::isnan(given) ? total / std::max(count, 1.0f) : given;
    }

    int antennas;
    std::vector<dsp::cfloat> channels;
    std::vector<float> errors, noises;
};

//! Empty if there are none. \p is_inseparable takes a user's number.
template <class Test>
std::string name_inseparable(int users, const Test& is_inseparable)
{
    std::string names;
    for (int user = 0; user < users; ++user)
        if (is_inseparable(user))
            names += (names.empty() ? "the array cannot separate user " : ", user ") +
                     std::to_string(user);
    return names;
}

} // namespace gr::ccm
