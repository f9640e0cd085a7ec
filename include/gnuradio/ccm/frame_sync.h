// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <atomic>
#include <condition_variable>
#include <gnuradio/ccm/dsp/frame_synchroniser.h>
#include <gnuradio/ccm/frame_block.h>
#include <thread>

namespace gr::ccm {

/*!
 * \brief Cuts one frame per period out of a radio's samples.
 *
 * In: one port per channel, with `rx_time` and `rx_freq` tags. Out: the frames' payloads back to
 * back, as vectors over the channels. A frame that was missed or spoiled is zero and has a `fault`.
 * Message out: `health`, when a channel stops delivering.
 */
class frame_sync : public gr::block, public block_factory<frame_sync>
{
public:
    //! \param active one flag per channel
    frame_sync(const dsp::FrameFormat& format, const std::vector<bool>& active, bool downlink);
    ~frame_sync() override;

    //! Does a chain_calibration's work too, and far quicker: only on the bursts. From any thread.
    void calibrate(const std::vector<dsp::ChainResponse>& responses, float full_scale = 1);

    dsp::FrameSynchroniser::Counts counts() const;
    //! Names the channel that has delivered nothing for two seconds; else empty.
    std::string stall() const;

    bool start() override;
    bool stop() override;
    void forecast(int noutput_items, gr_vector_int& required) override;
    int general_work(int noutput_items,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override;

private:
    //! Returns the samples taken.
    int feed(int channel, const dsp::cfloat* samples, int count);
    void apply(int channel, const gr::tag_t& tag);
    //! False if the next frame wants more samples.
    bool cut_frame(dsp::cfloat* out, int produced);
    void take_corrections();
    void watch();
    void bridge_restart();

    const dsp::FrameFormat d_format;
    const int d_length;
    dsp::FrameSynchroniser d_kernel;
    dsp::FrameSynchroniser::Frame d_frame;
    frame_info d_info;
    frame_tagger d_tagger;
    std::vector<dsp::cfloat*> d_channels;
    std::vector<gr::tag_t> d_tags;
    std::vector<std::uint64_t> d_items_read;
    int d_recalibrated_frames = 0;
    bool d_aligned = true;
    int d_unaligned_frames = 0;
    fault_log d_faults{ d_logger };

    mutable std::mutex d_mutex;
    std::condition_variable d_stopped;
    std::thread d_watchdog;
    bool d_running = false;
    std::uint64_t d_samples_taken = 0;
    int d_starved_channel = 0;
    dsp::FrameSynchroniser::Counts d_counts;
    std::string d_stall;
    std::vector<dsp::DelayFilter> d_new_corrections;
    float d_full_scale = 1;
};

} // namespace gr::ccm
