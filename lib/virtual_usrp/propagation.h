// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "radio.h"
#include "sent_samples.h"

#include <gnuradio/ccm/dsp/channel_model.h>
#include <optional>

namespace gr::ccm::usrp {

//! [channel][sample]
using Received = std::vector<std::vector<cfloat>>;

//! The way from another radio's transmit chains to this radio's antennas.
class Propagation
{
public:
    //! A channel with Doppler is held for this long.
    static constexpr double doppler_step_s = 1e-4;

    Propagation(std::shared_ptr<Station> sender, Station& receiver);

    //! Adds what arrives from \p start on, in samples of the receiver's time.
    void add(const Radio::Chains& chains, long double start, Received& received);

private:
    void prepare();
    void fade(std::int64_t interval);
    //! \param sent where in d_sent the first of the samples comes from, before any delay
    void
    add_piece(const Radio::Chains& chains, double sent, int first, int count, Received& received);

    std::shared_ptr<Station> d_sender;
    Station &d_receiver, &d_base, &d_user;
    std::optional<dsp::ChannelModel> d_model;
    std::array<double, 2> d_carriers_hz{};
    std::vector<dsp::Vec3> d_positions_m;
    double d_interval_s = 0;
    std::optional<std::int64_t> d_faded;
    SentSamples d_sent;
    std::vector<cfloat> d_gains, d_delayed, d_rotation;
};

} // namespace gr::ccm::usrp
