// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>
#include <sstream>
#include <stdexcept>

namespace gr::ccm::dsp {

//! Refuses an argument, with the parts of the message joined.
template <class... Parts>
void require(bool condition, const Parts&... parts)
{
    if (condition)
        return;
    std::ostringstream message;
    (message << ... << parts);
    throw std::invalid_argument(message.str());
}

inline void require_range(const char* name, double value, double low, double high)
{
    require(value >= low && value <= high, name, " must be from ", low, " to ", high, ", not ",
            value);
}

inline void require_positive(const char* name, double value)
{
    require(std::isfinite(value) && value > 0, name, " must be positive and finite, not ", value);
}

//! The operations of about half a minute of one core: no user's frame may take more.
constexpr double most_flops = 1.5e12;

inline void require_memory(double bytes, const char* cure)
{
    require(bytes <= 3e9, "this link would hold ", std::ceil(bytes / 1e9), " GB: ", cure);
}

} // namespace gr::ccm::dsp
