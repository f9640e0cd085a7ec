// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/core/require.h"
#include "messages.h"
#include "ports.h"

#include <cstring>
#include <gnuradio/ccm/adma_scheduler.h>
#include <gnuradio/ccm/schedule_table.h>

namespace gr::ccm {

adma_scheduler::adma_scheduler(const dsp::Link& link,
                               const dsp::FrameFormat& format,
                               float guard_bins)
    : gr::block("adma_scheduler", signature_of({}), signature_of({})),
      d_latency(format.config().schedule_latency),
      d_kernel(link, format.config().pilots, guard_bins, d_latency),
      d_footprints(link.users())
{
    dsp::require(format.config().scheduling != dsp::Scheduling::fixed,
                 "a scheduler needs a frame format with scheduling \"live\" or \"lockstep\"");
    message_port_register_in(CCM_SYMBOL("footprints"));
    message_port_register_in(CCM_SYMBOL("users"));
    message_port_register_out(CCM_SYMBOL("schedule"));
    set_msg_handler(CCM_SYMBOL("footprints"),
                    [this](const pmt::pmt_t& message) { schedule(message); });
    set_msg_handler(CCM_SYMBOL("users"),
                    [this](const pmt::pmt_t& message) { change_users(message); });
}

void adma_scheduler::set_guard_bins(float guard_bins)
{
    const std::scoped_lock lock(d_mutex);
    d_kernel.set_guard_bins(guard_bins);
}

void adma_scheduler::set_present(int user, bool present)
{
    const std::scoped_lock lock(d_mutex);
    d_kernel.set_present(user, present);
}

void adma_scheduler::change_users(const pmt::pmt_t& message)
{
    const auto user = pmt::is_pair(message) ? count_of(pmt::cdr(message)) : std::nullopt;
    if (user && *user < d_footprints.size() &&
        (pmt::car(message) == CCM_SYMBOL("join") || pmt::car(message) == CCM_SYMBOL("leave")))
        set_present(int(*user), pmt::car(message) == CCM_SYMBOL("join"));
    else
        ++d_malformed;
}

void adma_scheduler::schedule(const pmt::pmt_t& message)
{
    const auto frame = count_of(lookup(message, CCM_SYMBOL("frame")));
    thread_local std::vector<float> values;
    if (!frame || !read_reals(lookup(message, CCM_SYMBOL("footprints")), values) ||
        values.size() != 4 * d_footprints.size() ||
        !std::all_of(values.begin(), values.end(),
                     [](float value) { return std::isfinite(value); })) {
        ++d_malformed;
        return;
    }
    std::copy(values.begin(), values.end(), reinterpret_cast<float*>(d_footprints.data()));
    const std::scoped_lock lock(d_mutex);
    publish(*this, CCM_SYMBOL("schedule"),
            schedule_table::message(*frame + d_latency, d_kernel.update(d_footprints.data())));
}

} // namespace gr::ccm
