// SPDX-License-Identifier: GPL-3.0-or-later
#include "ports.h"

#include <gnuradio/ccm/sbem_filter.h>

namespace gr::ccm {

sbem_filter::sbem_filter(const dsp::Link& link)
    : frame_block("sbem_filter",
                  { { channel_port(link), bearing_port(link) },
                    { channel_port(link) },
                    link.users(),
                    link.paths(),
                    1 }),
      d_users(link.users()),
      d_kernel(link)
{
}

frame_block::outcome sbem_filter::process(frame_info& info, const frame_data& data)
{
    d_kernel.process({ info.rows.data(), d_users }, data.in<cfloat>(0), data.in<dsp::Bearing>(1),
                     data.out<cfloat>(0));
    return outcome::produced;
}

} // namespace gr::ccm
