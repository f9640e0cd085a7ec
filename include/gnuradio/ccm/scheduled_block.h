// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <atomic>
#include <gnuradio/ccm/frame_block.h>
#include <gnuradio/ccm/schedule_table.h>

namespace gr::ccm {

//! A frame block with a `schedule` message input.
class scheduled_block : public frame_block
{
public:
    //! Schedule messages that were dropped.
    std::uint64_t malformed() const { return d_malformed; }

protected:
    scheduled_block(const std::string& name, layout ports, const dsp::FrameFormat& format);

    const dsp::FrameFormat d_format;
    schedule_table d_schedule;

private:
    std::atomic<std::uint64_t> d_malformed = 0;
};

} // namespace gr::ccm
