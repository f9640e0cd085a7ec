// SPDX-License-Identifier: GPL-3.0-or-later
#include "messages.h"
#include "ports.h"

#include <gnuradio/ccm/chain_health.h>

namespace gr::ccm {

chain_health::chain_health(const dsp::Link& link, int subcarriers, double tolerance_deg)
    : frame_block("chain_health",
                  { { response_port(link, subcarriers) },
                    { response_port(link, subcarriers), optional(float_port(2 * link.antennas())) },
                    link.users() }),
      d_values(response_port(link, subcarriers).item_size / sizeof(cfloat)),
      d_kernel(link, std::max(subcarriers, 1), tolerance_deg)
{
    message_port_register_out(CCM_SYMBOL("health"));
}

void chain_health::set_tolerance_deg(double tolerance_deg)
{
    const std::scoped_lock lock(d_mutex);
    d_kernel.set_tolerance_deg(tolerance_deg);
}

frame_block::outcome chain_health::process(frame_info& info, const frame_data& data)
{
    const std::scoped_lock lock(d_mutex);
    // The radio may have restarted with other phases, which old frames would hide for a while.
    if (!info.fault.empty())
        d_kernel.restart();
    else if (const std::string& fault =
                 d_kernel.process({ info.rows.data(), int(info.rows.size()) }, data.in<cfloat>(0));
             !fault.empty())
        info.flag(fault);
    if (info.fault != d_reported)
        publish_health(*this, info.frame, d_reported = info.fault);
    std::copy_n(data.in<cfloat>(0), d_values, data.out<cfloat>(0));
    std::copy(d_kernel.report().begin(), d_kernel.report().end(), data.out<float>(1));
    return outcome::produced;
}

} // namespace gr::ccm
