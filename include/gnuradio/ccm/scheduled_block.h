// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <atomic>
#include <gnuradio/ccm/frame_block.h>
#include <gnuradio/ccm/schedule_table.h>

namespace gr::ccm {

//! A frame block with a `schedule` message input, which takes the base station's `timing` too.
class scheduled_block : public frame_block
{
public:
    //! Schedule messages that were dropped.
    std::uint64_t malformed() const { return d_malformed; }

protected:
    scheduled_block(const std::string& name, layout ports, const dsp::FrameFormat& format);

    //! The base station has heard each user's burst of \p frame this late, or NaN.
    virtual void take_timing(std::uint64_t /*frame*/, const std::vector<float>& /*delays_samples*/)
    {
    }

    const dsp::FrameFormat d_format;
    schedule_table d_schedule;

private:
    bool read_timing(const pmt::pmt_t& message);

    std::vector<float> d_delays;
    std::atomic<std::uint64_t> d_malformed = 0;
};

} // namespace gr::ccm
