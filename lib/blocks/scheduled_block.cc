// SPDX-License-Identifier: GPL-3.0-or-later
#include "messages.h"

#include <gnuradio/ccm/scheduled_block.h>

namespace gr::ccm {

scheduled_block::scheduled_block(const std::string& name,
                                 layout ports,
                                 const dsp::FrameFormat& format)
    : frame_block(name, std::move(ports)),
      d_format(format),
      d_schedule(format)
{
    message_port_register_in(CCM_SYMBOL("schedule"));
    set_msg_handler(CCM_SYMBOL("schedule"), [this](const pmt::pmt_t& message) {
        if (d_schedule.add(message) || read_timing(message))
            return;
        ++d_malformed;
        d_faults("a malformed schedule was dropped");
    });
}

bool scheduled_block::read_timing(const pmt::pmt_t& message)
{
    const auto frame = count_of(lookup(message, CCM_SYMBOL("frame")));
    if (!frame || !read_reals(lookup(message, CCM_SYMBOL("delay_samples")), d_delays))
        return false;
    take_timing(*frame, d_delays);
    return true;
}

} // namespace gr::ccm
