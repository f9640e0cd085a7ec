// SPDX-License-Identifier: GPL-3.0-or-later
#include "messages.h"
#include "ports.h"

#include <gnuradio/ccm/angle_estimator.h>

namespace gr::ccm {

angle_estimator::angle_estimator(const dsp::Link& link)
    : frame_block("angle_estimator",
                  { { channel_port(link) },
                    { bearing_port(link), optional(channel_port(link)) },
                    link.users(),
                    link.paths() }),
      d_users(link.users()),
      d_kernel(link)
{
    message_port_register_out(CCM_SYMBOL("footprints"));
}

frame_block::outcome angle_estimator::process(frame_info& info, const frame_data& data)
{
    d_kernel.process({ info.rows.data(), d_users }, data.in<cfloat>(0), data.out<dsp::Bearing>(0),
                     data.out<cfloat>(1));
    publish_footprints(*this, info.frame, d_kernel.footprints());
    return outcome::produced;
}

} // namespace gr::ccm
