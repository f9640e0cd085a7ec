// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <string>

namespace gr::ccm::dsp {

//! Appends " channel 1, channel 4" for the channels that are \p named. Returns how many.
template <class Test>
int name_channels(std::string& text, int channels, const Test& named)
{
    constexpr int most_names = 16;
    int count = 0;
    for (int m = 0; m < channels; ++m)
        if (named(m) && count++ < most_names)
            text.append(count > 1 ? ", channel " : " channel ").append(std::to_string(m));
    if (count > most_names)
        text.append(" and ").append(std::to_string(count - most_names)).append(" more");
    return count;
}

} // namespace gr::ccm::dsp
