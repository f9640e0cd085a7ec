// SPDX-License-Identifier: GPL-3.0-or-later
#include "messages.h"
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
      d_channels(link.antennas()),
      d_logged(d_users)
{
    message_port_register_out(CCM_SYMBOL("timing"));
}

//! A frame without any valid row has their cause for its fault.
void ls_estimator::name_causes(frame_info& info)
{
    std::int32_t gravest = dsp::no_cause;
    bool any_valid = false;
    for (int user = 0; user < d_users; ++user) {
        const dsp::RowInfo& row = info.rows[user];
        any_valid |= row.valid;
        gravest = std::max(gravest, row.cause);
        if (row.cause != dsp::no_cause && d_users > 1 &&
            std::exchange(d_logged[user], row.cause) != row.cause)
            d_faults("user " + std::to_string(user) + ": " + dsp::describe_cause(row.cause));
    }
    if (any_valid || gravest == dsp::no_cause || gravest > dsp::damaged)
        return;
    // There was a preamble, so somebody sent something.
    const bool foreign = gravest == dsp::absent && info.report.unexplained;
    info.flag(dsp::Fault(foreign ? dsp::Fault::damaged : dsp::Fault::Code(gravest)));
}

void ls_estimator::publish_timing(frame_info& info)
{
    if (d_users == 1 || info.report.pilots.empty() || !has_subscribers(*this, CCM_SYMBOL("timing")))
        return;
    const pmt::pmt_t delays = pmt::make_f32vector(d_users, dsp::unknown);
    for (int user = 0; user < d_users; ++user) {
        const dsp::RowInfo& row = info.rows[user];
        // The delay of a shared pilot may be either user's.
        if (dsp::Rows{ info.rows.data(), d_users }.has_pilot_alone(user))
            pmt::f32vector_set(delays, user, row.delay_samples);
    }
    pmt::pmt_t message = pmt::make_dict();
    put(message, CCM_SYMBOL("delay_samples"), delays);
    put(message, CCM_SYMBOL("frame"), pmt::from_uint64(info.frame));
    publish(*this, CCM_SYMBOL("timing"), message);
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
                     { info.sample.value_or(0), info.burst_offset_hz, &info.report },
                     data.out<cfloat>(0));
    name_causes(info);
    publish_timing(info);
    return outcome::produced;
}

} // namespace gr::ccm
