// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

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

private:
    outcome process(frame_info& info, const frame_data& data) override;

    const dsp::FrameFormat d_format;
    const bool d_vector_output;
    std::vector<dsp::cfloat*> d_channels;
    std::optional<dsp::WidebandTraining> d_wideband;
};

} // namespace gr::ccm
