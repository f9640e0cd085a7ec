// SPDX-License-Identifier: GPL-3.0-or-later
#include "ports.h"

#include <gnuradio/ccm/ls_estimator.h>

namespace gr::ccm {

ls_estimator::ls_estimator(const dsp::Link& link, const dsp::FrameFormat& format, bool vector_input)
    : scheduled_block("ls_estimator",
                      { antenna_ports(link.antennas(), vector_input, format.uplink_length()),
                        { response_port(link, format.values()) },
                        link.users() },
                      format),
      d_users(link.users()),
      d_vector_input(vector_input),
      d_kernel(link, format),
      d_channels(link.antennas())
{
}

frame_block::outcome ls_estimator::process(frame_info& info, const frame_data& data)
{
    if (d_schedule.pending(info.frame))
        return outcome::waiting;
    for (int user = 0; user < d_users; ++user)
        info.rows[user].pilot = d_schedule.pilot(info.frame, user);
    if (std::isnan(info.time))
        info.time = double(info.frame) * d_format.config().period_s;
    const int stride = point_at_antennas(data.inputs, d_vector_input, d_channels);
    d_kernel.process({ info.rows.data(), d_users }, { d_channels.data(), stride },
                     { info.sample.value_or(0), info.burst_offset_hz }, data.out<cfloat>(0));
    return outcome::produced;
}

} // namespace gr::ccm
