// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/frame_info.h>

#include <vector>

namespace gr::ccm {

/*!
 * \brief Makes the values of `ccm_frame` tags, from dictionaries that no one holds any longer.
 *
 * Building and parsing a dictionary in every block would cost more than the estimate itself.
 */
class frame_tagger
{
public:
    const pmt::pmt_t& value_for(const frame_info& info);

    //! What a value from any tagger says, without parsing it. Null for other values.
    static const frame_info* info_in(const pmt::pmt_t& value);

private:
    std::vector<pmt::pmt_t> d_values; //!< a ring
    std::size_t d_oldest = 0;
};

} // namespace gr::ccm
