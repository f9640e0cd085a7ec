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

} // namespace gr::ccm::dsp
