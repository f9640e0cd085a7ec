// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <atomic>
#include <gnuradio/ccm/dsp/adma_scheduler.h>
#include <gnuradio/ccm/dsp/frame_format.h>
#include <gnuradio/ccm/frame_block.h>

namespace gr::ccm {

/*!
 * \brief Lets users who are apart in angle share pilots.
 *
 * Messages in: `footprints`; `users`, a pair (`join` or `leave` . user).
 * Message out: `schedule`, the pilots of the frame that is the format's latency ahead.
 */
class adma_scheduler : public gr::block, public block_factory<adma_scheduler>
{
public:
    adma_scheduler(const dsp::Link& link, const dsp::FrameFormat& format, float guard_bins);

    void set_guard_bins(float guard_bins);
    void set_present(int user, bool present);
    std::uint64_t malformed() const { return d_malformed; }

    bool start() override;

private:
    void schedule(const pmt::pmt_t& message);
    void change_users(const pmt::pmt_t& message);

    void announce(std::uint64_t last_frame);
    void drop(const char* kind);

    const int d_latency;
    const bool d_lockstep;
    std::vector<int> d_pilots;
    std::uint64_t d_next_frame;                //!< the first that has no schedule yet
    std::optional<std::uint64_t> d_last_heard; //!< the frame of the newest footprints
    bool d_started = false;
    fault_log d_faults{ d_logger };
    std::mutex d_mutex;
    dsp::AdmaScheduler d_kernel;
    std::vector<dsp::Footprint> d_footprints;
    std::atomic<std::uint64_t> d_malformed = 0;
};

} // namespace gr::ccm
