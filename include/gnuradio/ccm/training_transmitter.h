// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/delay_filter.h>
#include <gnuradio/ccm/dsp/wideband_training.h>
#include <gnuradio/ccm/frame_block.h>

namespace gr::ccm {

/*!
 * \brief Sends the conjugates of each pilot's summed beams, one after the other.
 *
 * In: beams. Out: training frames back to back, one port per antenna or one vector.
 */
class training_transmitter : public frame_block, public block_factory<training_transmitter>
{
public:
    training_transmitter(const dsp::Link& link, const dsp::FrameFormat& format, bool vector_output);

    //! Has the burst_framer that gets these frames undo these gains too. Delays are refused.
    void set_responses(const std::vector<dsp::ChainResponse>& responses);
    //! The first frame that has, or will have, the newest responses.
    std::uint64_t first_corrected_frame() const { return d_first_corrected; }

private:
    outcome process(frame_info& info, const frame_data& data) override;

    const dsp::FrameFormat d_format;
    const bool d_vector_output;
    std::vector<dsp::cfloat*> d_channels;
    std::optional<dsp::WidebandTraining> d_wideband;
    std::mutex d_mutex;
    std::shared_ptr<const std::vector<dsp::cfloat>> d_gains;
    std::uint64_t d_next_frame = 0;
    std::atomic<std::uint64_t> d_first_corrected = 0;
};

} // namespace gr::ccm
