// SPDX-License-Identifier: GPL-3.0-or-later
#include "messages.h"

#include <gnuradio/ccm/schedule_table.h>

namespace gr::ccm {

namespace {
//! More than the longest latency plus the frames that buffers hold behind it.
constexpr std::size_t schedule_frames = 8192;
} // namespace

schedule_table::schedule_table(const dsp::FrameFormat& format)
    : d_config(format.config()),
      d_entries(d_config.scheduling == dsp::Scheduling::fixed ? 1 : schedule_frames)
{
}

pmt::pmt_t schedule_table::message(std::uint64_t frame, const std::vector<int>& pilots)
{
    pmt::pmt_t message = pmt::make_dict();
    put(message, CCM_SYMBOL("pilots"), pmt::init_s32vector(pilots.size(), pilots));
    put(message, CCM_SYMBOL("frame"), pmt::from_uint64(frame));
    return message;
}

bool schedule_table::add(const pmt::pmt_t& message)
{
    const auto frame = count_of(lookup(message, CCM_SYMBOL("frame")));
    thread_local std::vector<int> pilots;
    if (!frame || !read_reals(lookup(message, CCM_SYMBOL("pilots")), pilots) ||
        pilots.size() > std::size_t(dsp::max_users))
        return false;
    entry& slot = d_entries[*frame % d_entries.size()];
    slot.frame = *frame;
    slot.pilots = pilots;
    return true;
}

const schedule_table::entry* schedule_table::find(std::uint64_t frame) const
{
    const entry& candidate = d_entries[frame % d_entries.size()];
    return candidate.frame == frame ? &candidate : nullptr;
}

//! Before the first schedule can apply, users have their own pilots: the preamble.
bool schedule_table::initial(std::uint64_t frame) const
{
    return d_config.scheduling == dsp::Scheduling::fixed ||
           frame < std::uint64_t(d_config.schedule_latency);
}

bool schedule_table::pending(std::uint64_t frame) const
{
    return d_config.scheduling == dsp::Scheduling::lockstep && !initial(frame) && !find(frame);
}

int schedule_table::pilot(std::uint64_t frame, int user) const
{
    int pilot = user;
    if (!initial(frame)) {
        const entry* found = find(frame);
        pilot = found && std::size_t(user) < found->pilots.size() ? found->pilots[user] : -1;
    }
    return pilot >= 0 && pilot < d_config.pilots ? pilot : -1;
}

} // namespace gr::ccm
