// SPDX-License-Identifier: GPL-3.0-or-later
// The error that a wideband estimate has from the paths that were not found.
#pragma once

#include "wideband/delay_search.h"

namespace gr::ccm::dsp {

//! Paths that lie within so many periods of 1 / bandwidth stand for more that are not resolved.
inline constexpr double crowded_within = 2;
//! Their delays are fitted to the noise too, which adds this share to their gains' error.
inline constexpr float delay_error = 0.55f;
inline constexpr float hidden_tail = 0.4f;

//! The share of the ascending \p delays that have a close neighbour.
inline float crowded_share(const float* delays, int count, int subcarriers)
{
    const auto is_close = [&](int path) {
        return path > 0 && path < count &&
               (delays[path] - delays[path - 1]) * subcarriers < crowded_within;
    };
    return sum_of(count, [&](int path) { return float(is_close(path) || is_close(path + 1)); }) /
           float(count);
}

//! Stein's estimate of what the channel has beside the fitted paths, less what may be chance.
inline float missed_energy(
    DelaySearch& search, const float* delays, int count, float crowded, const RowInfo& info)
{
    const auto [near, dimensions, floor, others] = search.surroundings(delays, count);
    const float noise = info.noise_power, doubt = 0.5f * (1 - crowded);
    const float close = near - noise * (dimensions + doubt * std::sqrt(dimensions));
    const float far = floor * others - noise * (others + (1 + 2 * doubt) * std::sqrt(others));
    // A noise that was inferred from the far delays hides the tail of what is near.
    const float tail = info.noise_source == noise_inferred ? hidden_tail : 0;
    return (1 + tail) * std::max(close, 0.0f) + std::fmax(far, 0.0f);
}

} // namespace gr::ccm::dsp
