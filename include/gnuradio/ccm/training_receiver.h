// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/wideband_training.h>
#include <gnuradio/ccm/feedback.h>
#include <gnuradio/ccm/scheduled_block.h>

namespace gr::ccm {

//! \brief In: one user's training frames back to back. Message out: `feedback`, once per frame.
class training_receiver : public scheduled_block, public block_factory<training_receiver>
{
public:
    //! \param bits per real part, from 2 to 8; 0 for no quantisation
    training_receiver(const dsp::FrameFormat& format, int user, int bits);

    void set_bits(int bits);
    //! Frames that gave valid feedback.
    std::uint64_t heard() const { return d_heard; }

private:
    outcome process(frame_info& info, const frame_data& data) override;

    float receive(int pilot, const dsp::cfloat* samples, double offset_hz);

    std::optional<dsp::WidebandTraining> d_wideband;
    feedback d_feedback;
    std::atomic<int> d_bits = 0;
    std::atomic<std::uint64_t> d_heard = 0;
};

} // namespace gr::ccm
