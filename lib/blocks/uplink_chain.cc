// SPDX-License-Identifier: GPL-3.0-or-later
#include "messages.h"
#include "ports.h"

#include <gnuradio/ccm/uplink_chain.h>

namespace gr::ccm {

uplink_chain::uplink_chain(const dsp::Link& link, const std::vector<int>& subcarriers)
    : frame_block("uplink_chain",
                  subcarriers.empty()
                      ? layout{ { channel_port(link), optional(earlier_port(link)) },
                                { channel_port(link), pas_port(link), bearing_port(link) },
                                link.users(),
                                link.paths() }
                      : layout{ { response_port(link, int(subcarriers.size())) },
                                { response_port(link, int(subcarriers.size())), pas_port(link),
                                  bearing_port(link), optional(float_port(link.rows())) },
                                link.users() }),
      d_users(link.users()),
      d_kernel(link, subcarriers),
      d_paths(subcarriers.empty() ? 0 : link.rows())
{
    message_port_register_out(CCM_SYMBOL("footprints"));
}

frame_block::outcome uplink_chain::process(frame_info& info, const frame_data& data)
{
    const dsp::Rows rows{ info.rows.data(), d_users };
    if (d_paths.empty()) {
        d_kernel.process(rows, data.in<cfloat>(0), data.in<cfloat>(1), data.out<dsp::Bearing>(2),
                         data.out<float>(1), data.out<cfloat>(0));
    } else {
        d_kernel.process(dsp::LsFrame{ rows, data.in<cfloat>(0), info.time },
                         { data.out<cfloat>(0), d_paths.data(), data.out<dsp::Bearing>(2),
                           data.out<float>(1), data.out<float>(3) });
        tag_first_output(info);
        info.rows = d_paths;
    }
    publish_footprints(*this, info.frame, d_kernel.footprints());
    return outcome::produced;
}

} // namespace gr::ccm
