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
    if (info.report.recalibrated)
        d_kernel.restart();
    // A chain that is out of step spoils the pilots, and is the better explanation of that.
    if (info.fault.empty() || !info.report.chains.empty()) {
        if (const dsp::Fault& fault = d_kernel.judge({ info.rows.data(), int(info.rows.size()) },
                                                     data.in<cfloat>(0), info.report)) {
            info.fault.clear();
            info.flag(fault);
        }
    }
    if (info.fault.empty() && info.warning.empty())
        info.warning = d_kernel.warning();
    info.report.clear();
    if (!info.warning.empty() && info.warning != d_logged_warning)
        d_logger->info("{}", d_logged_warning = info.warning);
    if (info.fault != d_reported || info.warning != d_reported_warning)
        publish_health(*this, info);
    d_reported = info.fault;
    d_reported_warning = info.warning;
    std::copy_n(data.in<cfloat>(0), d_values, data.out<cfloat>(0));
    std::copy(d_kernel.report().begin(), d_kernel.report().end(), data.out<float>(1));
    return outcome::produced;
}

} // namespace gr::ccm
