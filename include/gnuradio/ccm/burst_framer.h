// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/delay_filter.h>
#include <gnuradio/ccm/dsp/frame_format.h>
#include <gnuradio/ccm/frame_block.h>

namespace gr::ccm {

/*!
 * \brief Makes timed bursts of frames: preamble, beacon header, calibration and UHD's tags.
 *
 * In: frames back to back, as vectors over the channels. Out: one port per channel. A burst is
 * always written whole, so its tail never waits for the next.
 */
class burst_framer : public frame_block, public block_factory<burst_framer>
{
public:
    struct settings {
        bool downlink;
        std::vector<bool> active;
        std::vector<dsp::ChainResponse> responses; //!< of the transmit chains
        float amplitude;
        //! A user's uplink over downlink carrier: the beacon's offset times this is taken out.
        double carrier_ratio;
        //! When a user without a beacon begins.
        double start_time_s;
    };

    burst_framer(const dsp::FrameFormat& format, const settings& config);

    bool start() override;
    void set_responses(const std::vector<dsp::ChainResponse>& responses);
    void set_amplitude(float amplitude);
    //! The first frame that has, or will have, the newest responses.
    std::uint64_t first_corrected_frame() const { return d_first_corrected; }

private:
    outcome process(frame_info& info, const frame_data& data) override;
    std::int64_t start_of(const frame_info& info) const;
    void tag_burst(std::int64_t first_sample);

    const dsp::FrameFormat d_format;
    settings d_settings;
    const int d_length;
    std::mutex d_mutex;
    std::uint64_t d_next_frame = 0;
    bool d_first_burst = true;
    std::atomic<std::uint64_t> d_first_corrected = 0;
    std::vector<dsp::DelayFilter> d_filters;
    std::vector<dsp::cfloat> d_head, d_burst;
};

} // namespace gr::ccm
