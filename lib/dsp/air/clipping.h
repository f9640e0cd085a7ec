// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/types.h>

namespace gr::ccm::dsp {

//! Whether I or Q of any sample comes within a hundredth of the converter's full scale.
inline bool clips(const cfloat* samples, int count, float full_scale)
{
    const auto* parts = reinterpret_cast<const float*>(samples);
    const float limit = 0.99f * full_scale;
    int reached = 0;
#pragma GCC unroll 4
    for (int i = 0; i < 2 * count; ++i)
        reached |= -int(std::abs(parts[i]) >= limit);
    return reached;
}

} // namespace gr::ccm::dsp
