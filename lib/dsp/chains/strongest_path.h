// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "wideband/delay_search.h"

#include <gnuradio/ccm/dsp/direction_grid.h>
#include <optional>

namespace gr::ccm::dsp {

//! One gain for each chain from an LS estimate: its own, or that of its strongest path.
class StrongestPath
{
public:
    StrongestPath(const DirectionGrid& grid, int subcarriers);

    //! From [antenna][subcarrier]. False if that is not usable.
    bool find(const cfloat* ls, const RowInfo& info, cfloat* gains);
    //! The estimate, with zeros for masked antennas.
    const cfloat* response() const { return d_response.data(); }

    float noise = 0;       //!< of a gain
    float value_noise = 0; //!< of the response, as a mean over its nulls too
    float seen_noise = 0;  //!< of a subcarrier, as measured or inferred and not just given

private:
    const DirectionGrid& d_grid;
    const int d_subcarriers;
    std::optional<DelaySearch> d_search;
    Complexes d_response;
    std::vector<char> d_used;
};

} // namespace gr::ccm::dsp
