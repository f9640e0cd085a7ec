// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/payload.h>
#include <gnuradio/ccm/dsp/spatial_weights.h>
#include <gnuradio/ccm/frame_block.h>

namespace gr::ccm {

struct served_users;

//! \brief In and out: one user's uplink frames, which get its data unless it is silent.
class payload_transmitter : public frame_block, public block_factory<payload_transmitter>
{
public:
    payload_transmitter(const dsp::FrameFormat& format,
                        const std::vector<dsp::cfloat>& points,
                        int user);

private:
    outcome process(frame_info& info, const frame_data& data) override;

    const int d_user, d_length;
    dsp::Payload d_kernel;
};

/*!
 * \brief Adds every user's precoded data to the training frames.
 *
 * In: training frames; if it is `matched`, downlink estimates. Otherwise it takes each user's
 * newest from the message `estimates`, as a radio must. Out: frames.
 */
class payload_precoder : public frame_block, public block_factory<payload_precoder>
{
public:
    struct settings {
        std::string method;
        bool per_antenna, matched;
        int age_frames; //!< by which matched estimates are held back
    };

    payload_precoder(const dsp::Link& link,
                     const dsp::FrameFormat& format,
                     const std::vector<dsp::cfloat>& points,
                     const settings& config);
    ~payload_precoder() override;

    //! The mean of the frames between an estimate's training and its use.
    double age_frames() const { return d_ages / d_uses; }

private:
    outcome process(frame_info& info, const frame_data& data) override;
    void receive(const pmt::pmt_t& message);

    const dsp::Link d_link;
    const bool d_matched;
    const int d_length, d_oldest_frames;
    dsp::Payload d_kernel;
    dsp::SpatialWeights d_solver;
    std::vector<served_users> d_served; //!< a ring
    std::size_t d_newest = 0;
    std::vector<std::uint64_t> d_trained; //!< each user's frame
    std::vector<dsp::cfloat> d_weights, d_incoming;
    frame_info d_incoming_info;
    std::atomic<double> d_ages = 0, d_uses = 0;
};

/*!
 * \brief Takes the data out of frames, and counts its errors.
 *
 * At the base station in: uplink frames; uplink estimates. At a user in: its downlink frames.
 * Message in: `gains`, those that a chain_corrector has undone in the estimates.
 * Out, both optional: symbols [user][symbol]; scores [user][3]: bit errors, error power and SINR.
 */
class payload_receiver : public frame_block, public block_factory<payload_receiver>
{
public:
    payload_receiver(const dsp::Link& link,
                     const dsp::FrameFormat& format,
                     const std::vector<dsp::cfloat>& points,
                     const std::string& method);
    payload_receiver(const dsp::FrameFormat& format,
                     const std::vector<dsp::cfloat>& points,
                     int user);
    ~payload_receiver() override;

    //! Sums over the frames of users whose data were heard.
    struct totals {
        std::uint64_t frames = 0, heard = 0;
        double bit_errors = 0, error_power = 0, rate = 0;
    };
    totals sums() const;

private:
    outcome process(frame_info& info, const frame_data& data) override;
    void combine(frame_info& info, const dsp::cfloat* estimates);
    void receive_gains(const pmt::pmt_t& message);

    const int d_first_user, d_users, d_antennas, d_symbols, d_slots;
    dsp::Payload d_kernel;
    std::optional<dsp::SpatialWeights> d_solver;
    std::unique_ptr<served_users> d_served;
    std::vector<dsp::cfloat> d_weights, d_despread, d_combined;
    std::vector<std::complex<double>> d_gains, d_next_gains;
    std::uint64_t d_next_gains_frame = 0;
    mutable std::mutex d_mutex;
    totals d_totals;
};

} // namespace gr::ccm
