// SPDX-License-Identifier: GPL-3.0-or-later
#include "messages.h"
#include "ports.h"

#include <gnuradio/ccm/uplink_chain.h>

namespace gr::ccm {

uplink_chain::uplink_chain(const dsp::Link& link)
    : frame_block("uplink_chain",
                  { { channel_port(link), optional(earlier_port(link)) },
                    { channel_port(link), pas_port(link), bearing_port(link) },
                    link.users(),
                    link.paths() }),
      d_users(link.users()),
      d_kernel(link)
{
    message_port_register_out(CCM_SYMBOL("footprints"));
}

frame_block::outcome uplink_chain::process(frame_info& info, const frame_data& data)
{
    d_kernel.process({ info.rows.data(), d_users }, data.in<cfloat>(0), data.in<cfloat>(1),
                     data.out<dsp::Bearing>(2), data.out<float>(1), data.out<cfloat>(0));
    publish_footprints(*this, info.frame, d_kernel.footprints());
    return outcome::produced;
}

} // namespace gr::ccm
