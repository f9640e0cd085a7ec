// SPDX-License-Identifier: GPL-3.0-or-later
#include "ports.h"

#include <gnuradio/ccm/uplink_mmse.h>

namespace gr::ccm {

uplink_mmse::uplink_mmse(const dsp::Link& link)
    : frame_block("uplink_mmse",
                  { { channel_port(link), pas_port(link) },
                    { channel_port(link) },
                    link.users(),
                    link.paths(),
                    1 }),
      d_users(link.users()),
      d_kernel(link)
{
}

frame_block::outcome uplink_mmse::process(frame_info& info, const frame_data& data)
{
    d_kernel.process({ info.rows.data(), d_users }, data.in<cfloat>(0), data.in<float>(1),
                     data.out<cfloat>(0));
    return outcome::produced;
}

} // namespace gr::ccm
