// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/core/require.h"
#include "messages.h"
#include "ports.h"

#include <gnuradio/ccm/adma_scheduler.h>
#include <gnuradio/ccm/schedule_table.h>
#include <numeric>

namespace gr::ccm {

adma_scheduler::adma_scheduler(const dsp::Link& link,
                               const dsp::FrameFormat& format,
                               float guard_bins)
    : gr::block("adma_scheduler", signature_of({}), signature_of({})),
      d_latency(format.config().schedule_latency),
      d_lockstep(format.config().scheduling == dsp::Scheduling::lockstep),
      d_pilots(link.users()),
      d_next_frame(d_latency),
      d_kernel(link, format.config().pilots, guard_bins, d_latency),
      d_footprints(link.users())
{
    dsp::require(format.config().scheduling != dsp::Scheduling::fixed,
                 "a scheduler needs a frame format with scheduling \"live\" or \"lockstep\"");
    std::iota(d_pilots.begin(), d_pilots.end(), 0);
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
        drop("users");
}

void adma_scheduler::schedule(const pmt::pmt_t& message)
{
    const auto frame = count_of(lookup(message, CCM_SYMBOL("frame")));
    thread_local std::vector<float> values;
    if (!frame || !read_reals(lookup(message, CCM_SYMBOL("footprints")), values) ||
        values.size() != 4 * d_footprints.size() ||
        !std::all_of(values.begin(), values.end(),
                     [](float value) { return std::isfinite(value); })) {
        drop("footprints");
        return;
    }
    std::copy(values.begin(), values.end(), reinterpret_cast<float*>(d_footprints.data()));
    const std::scoped_lock lock(d_mutex);
    d_pilots = d_kernel.update(d_footprints.data());
    const bool renumbered = std::exchange(d_last_heard, frame) >= frame;
    if (!d_lockstep || renumbered)
        d_next_frame = *frame + d_latency;
    d_next_frame = std::max(d_next_frame, *frame + 1);
    announce(*frame + d_latency);
}

//! In lockstep every frame waits for a schedule, so each gets one, even if footprints were lost.
void adma_scheduler::announce(std::uint64_t last_frame)
{
    for (; d_next_frame <= last_frame; ++d_next_frame)
        publish(*this, CCM_SYMBOL("schedule"), schedule_table::message(d_next_frame, d_pilots));
}

bool adma_scheduler::start()
{
    // The frames that were under way may be gone, and no others would come to replace them.
    if (std::exchange(d_started, true) && d_lockstep)
        announce(d_next_frame + d_latency - 1);
    return true;
}

void adma_scheduler::drop(const char* kind)
{
    ++d_malformed;
    d_faults(std::string("a malformed ") + kind + " message was dropped");
}

} // namespace gr::ccm
