// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/require.h"

#include <gnuradio/ccm/dsp/delay_filter.h>
#include <vector>

namespace gr::ccm {

inline std::vector<dsp::DelayFilter>
corrections_for(const std::vector<dsp::ChainResponse>& responses, std::size_t channels)
{
    dsp::require(responses.size() == channels && channels > 0, "the calibration has ",
                 responses.size(), " channels, but the block has ", channels);
    std::vector<dsp::DelayFilter> filters;
    for (const auto& response : responses)
        filters.push_back(response.correction());
    return filters;
}

} // namespace gr::ccm
