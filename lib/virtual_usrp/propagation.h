// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "radio.h"

#include <gnuradio/ccm/dsp/channel_model.h>
#include <gnuradio/ccm/dsp/delay_filter.h>
#include <optional>

namespace gr::ccm::usrp {

//! The way from another radio's transmit chains to this radio's antennas.
class Propagation
{
public:
    Propagation(std::shared_ptr<Station> sender, Station& receiver);

    //! Adds what arrives in [start, start + count) of ether time to [channel][sample].
    void add(const Radio::Chains& chains,
             std::int64_t start,
             int count,
             std::vector<std::vector<cfloat>>& received);

private:
    bool gather(std::int64_t start, int count);
    void prepare(const Radio::Chains& chains);
    void fade(std::int64_t interval);

    std::shared_ptr<Station> d_sender;
    Station &d_receiver, &d_base, &d_user;
    std::optional<dsp::ChannelModel> d_model;
    std::array<double, 2> d_carriers_hz{};
    std::vector<dsp::DelayFilter> d_delays; //!< per antenna of the base station
    std::vector<std::vector<cfloat>> d_sent;
    std::vector<cfloat> d_gains, d_delayed, d_rotation;
};

} // namespace gr::ccm::usrp
