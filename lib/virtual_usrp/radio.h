// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ether.h"

#include <algorithm>
#include <deque>
#include <mutex>
#include <uhd/types/metadata.hpp>

namespace gr::ccm::usrp {

//! The state of one virtual radio: its clock, its tuning and its chains.
class Radio
{
public:
    enum Side { rx, tx };

    //! At this gain on both radios, the arguments' SNR holds for bursts of the usual amplitude.
    static constexpr double nominal_gain_db = 30;

    struct Chains {
        double carrier_hz = 0, rate_hz = 1e6;
        std::vector<cfloat> responses;
        std::vector<double> delays, gains_db;

        float amplification(int channel) const;
    };

    explicit Radio(const uhd::device_addr_t& args);

    const Options& options() const { return d_options; }
    Ether& ether() { return d_ether; }

    double epoch_s();
    void set_time(double time_s, bool at_next_pps);

    //! Draws the channel's phase anew, as a synthesiser does when it locks.
    void tune(Side side, int channel, double carrier_hz);
    void set_gain(Side side, int channel, double gain_db);
    void set_rate(Side side, double rate_hz);
    Chains chains(Side side) const;

    void report(const uhd::async_metadata_t& event);
    bool next_report(uhd::async_metadata_t& event, double timeout_s);

private:
    void publish();

    const Options d_options;
    Ether d_ether;
    mutable std::mutex d_mutex;
    std::array<Chains, 2> d_chains;
    double d_next_epoch_s = 0, d_next_epoch_at = -1;
    std::deque<uhd::async_metadata_t> d_reports;
};

void sleep_seconds(double seconds);

inline bool listed(const std::vector<int>& channels, int channel)
{
    return std::count(channels.begin(), channels.end(), channel) > 0;
}

} // namespace gr::ccm::usrp
