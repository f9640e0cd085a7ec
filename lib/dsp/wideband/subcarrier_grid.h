// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/require.h"

#include <algorithm>
#include <gnuradio/ccm/dsp/types.h>
#include <numeric>

namespace gr::ccm::dsp {

inline std::vector<int> in_order(int subcarriers)
{
    require_range("subcarriers", subcarriers, 2, max_subcarriers);
    std::vector<int> indices(subcarriers);
    std::iota(indices.begin(), indices.end(), 0);
    return indices;
}

//! The evenly spaced subcarriers on which those of any order, and with gaps, have their places.
struct SubcarrierGrid {
    explicit SubcarrierGrid(const std::vector<int>& indices)
    {
        require_range("subcarriers", double(indices.size()), 2, max_subcarriers);
        const auto [low, high] = std::minmax_element(indices.begin(), indices.end());
        require_range("the distance between the outermost subcarriers", double(*high) - *low, 1,
                      1e9);
        for (const int index : indices)
            step = std::gcd(step, index - *low);
        size = (*high - *low) / step + 1;
        require_range("the span of the subcarriers", size, 2, max_subcarriers);
        std::vector<char> taken(size);
        for (const int index : indices) {
            places.push_back((index - *low) / step);
            require(!taken[places.back()]++, "the subcarrier ", index, " is given twice");
        }
    }

    std::vector<int> places;
    int step = 0; //!< in indices
    int size = 0;
};

} // namespace gr::ccm::dsp
