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
        if (d_schedule.add(message))
            return;
        ++d_malformed;
        d_faults("a malformed schedule was dropped");
    });
}

} // namespace gr::ccm
