// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/channel_model.h>
#include <gnuradio/ccm/dsp/delay_filter.h>
#include <gnuradio/ccm/dsp/frame_format.h>
#include <gnuradio/ccm/frame_block.h>

namespace gr::ccm {

/*!
 * \brief One direction of the simulated channel, on IQ samples.
 *
 * Uplink in: one port per user. Out: antenna vectors; optionally the truth.
 * Downlink in: antenna vectors. Out: one port per user; optionally the truth.
 * The truth is for scoring only: [user][antenna][subcarrier], as items of M values.
 */
class simulated_channel : public frame_block, public block_factory<simulated_channel>
{
public:
    //! \param snr_db per antenna after despreading, so that the NMSE of LS is about its negative
    simulated_channel(const dsp::ChannelModel& model,
                      const dsp::FrameFormat& format,
                      bool downlink,
                      double snr_db);

    void set_snr_db(double snr_db);
    void set_spread_factor(double factor);

private:
    outcome process(frame_info& info, const frame_data& data) override;
    void
    propagate_uplink(int user, const dsp::cfloat* sent, dsp::cfloat* received, dsp::cfloat* truth);
    void propagate_downlink(int user,
                            const dsp::cfloat* sent,
                            dsp::cfloat* received,
                            dsp::cfloat* truth);
    int pilot_of(int user);
    void write_truth(int user, int pilot, dsp::cfloat* truth) const;

    std::mutex d_mutex;
    dsp::ChannelModel d_model;
    const dsp::FrameFormat d_format;
    const bool d_downlink;
    const int d_length;
    float d_noise_power = 0;
    std::vector<std::vector<dsp::DelayFilter>> d_delays; //!< [user][path]
    int d_padding = 0;
    std::vector<dsp::cfloat> d_gains, d_padded, d_delayed;
    std::vector<int> d_sounding; //!< the samples at which the base station sends anything
    std::vector<gr::tag_t> d_user_tags;
    frame_info d_user_info;
};

} // namespace gr::ccm
