// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/user_timing.h>
#include <gnuradio/ccm/scheduled_block.h>

namespace gr::ccm {

/*!
 * \brief One user's uplink frames: its pilot in its slot, and silence in the others.
 *
 * In (optional): the frames of a downlink frame_sync, one pilot for each. Out: samples, whose
 * tag then has the `advance_samples` that the clock's error and the `timing` messages ask for.
 */
class pilot_transmitter : public scheduled_block, public block_factory<pilot_transmitter>
{
public:
    //! \param frames how many to send; 0 for no end
    pilot_transmitter(const dsp::FrameFormat& format,
                      int user,
                      std::uint64_t frames,
                      bool follows_beacon);

private:
    outcome process(frame_info& info, const frame_data& data) override;
    void take_timing(std::uint64_t frame, const std::vector<float>& delays_samples) override;
    double advance_of(std::uint64_t frame);

    const int d_user;
    const bool d_follows_beacon;
    std::uint64_t d_frames_left;
    std::vector<std::vector<dsp::cfloat>> d_waveforms;
    dsp::BeaconClock d_clock;
    dsp::TimingAdvance d_advance;
    std::optional<std::uint64_t> d_last_beacon;
};

} // namespace gr::ccm
