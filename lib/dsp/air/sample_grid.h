// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>
#include <gnuradio/ccm/dsp/delay_filter.h>
#include <optional>

namespace gr::ccm::dsp {

//! Where one channel's samples lie between the whole samples of the radio's time.
class SampleGrid
{
public:
    //! From this \p sample on, they lie a \p fraction later.
    void shift(std::int64_t sample, double fraction)
    {
        d_before = d_now;
        d_since = sample;
        d_now = std::abs(fraction) > 1e-3 ? std::optional(DelayFilter(fraction)) : std::nullopt;
    }
    //! What brings a burst at this \p sample onto whole samples, if it is not.
    const std::optional<DelayFilter>& correction(std::int64_t sample) const
    {
        return sample < d_since ? d_before : d_now;
    }

private:
    std::optional<DelayFilter> d_before, d_now;
    std::int64_t d_since = 0;
};

} // namespace gr::ccm::dsp
