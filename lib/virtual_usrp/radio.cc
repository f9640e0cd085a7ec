// SPDX-License-Identifier: GPL-3.0-or-later
#include "radio.h"

#include <gnuradio/ccm/dsp/channel_model.h>
#include <random>
#include <thread>

namespace gr::ccm::usrp {

namespace {
constexpr double chain_gain_spread_db = 1.5;
constexpr std::size_t most_reports = 1000;
} // namespace

void sleep_seconds(double seconds)
{
    std::this_thread::sleep_for(std::chrono::duration<double>(seconds));
}

float Radio::Chains::amplification(int channel) const
{
    return float(std::pow(10, (gains_db[channel] - nominal_gain_db) / 20));
}

Radio::Radio(const uhd::device_addr_t& args)
    : d_options(args),
      d_ether(d_options.ether, d_options.channels)
{
    for (const Side side : { rx, tx }) {
        dsp::Randomness hardware(d_options.chain_seed, side, 0);
        for (int channel = 0; channel < d_options.channels; ++channel) {
            // A user's one chain defines the level that the SNR refers to.
            const double gain_db =
                d_options.base ? chain_gain_spread_db * (2 * hardware.uniform() - 1) : 0;
            const bool late = side == tx && listed(d_options.faults.late, channel);
            d_chains[side].responses.push_back(float(std::pow(10, gain_db / 20)));
            d_chains[side].delays.push_back(d_options.chain_delay_samples *
                                                (2 * hardware.uniform() - 1) +
                                            late * d_options.faults.late_samples);
            d_chains[side].gains_db.push_back(0);
        }
    }
    Station& station = d_ether.own();
    station.base = d_options.base;
    station.ppm = d_options.ppm;
    station.placement = d_options.placement;
    station.epoch_s = ether_time();
    station.ready = true;
}

void Radio::publish()
{
    Station& station = d_ether.own();
    const double carrier_hz =
        d_chains[rx].carrier_hz > 0 ? d_chains[rx].carrier_hz : d_chains[tx].carrier_hz;
    const double spacing_m = d_options.spacing_m > 0 || carrier_hz == 0
                                 ? d_options.spacing_m
                                 : dsp::speed_of_light / carrier_hz / 2;
    const auto& swapped = d_options.faults.swapped;
    for (int channel = 0; channel < d_options.channels; ++channel) {
        const int antenna = listed(swapped, channel) ? swapped[0] + swapped[1] - channel : channel;
        station.positions_m[channel] = { 0, (d_options.first_antenna + antenna) * spacing_m, 0 };
        if (!d_options.positions_m.empty())
            std::copy_n(&d_options.positions_m[3 * antenna], 3,
                        station.positions_m[channel].begin());
        station.tx_gains[channel] =
            d_chains[tx].responses[channel] * d_chains[tx].amplification(channel);
        station.tx_delays[channel] = d_chains[tx].delays[channel];
    }
    station.rx_hz = d_chains[rx].carrier_hz;
    station.tx_hz = d_chains[tx].carrier_hz;
    station.tx_rate_hz = d_chains[tx].rate_hz;
}

double Radio::epoch_s()
{
    const std::scoped_lock lock(d_mutex);
    if (d_next_epoch_at >= 0 && ether_time() >= d_next_epoch_at) {
        d_ether.own().epoch_s = d_next_epoch_s;
        d_next_epoch_at = -1;
    }
    return d_ether.own().epoch_s;
}

void Radio::set_time(double time_s, bool at_next_pps)
{
    const std::scoped_lock lock(d_mutex);
    if (at_next_pps && d_options.faults.no_pps)
        return;
    d_next_epoch_at = at_next_pps ? std::ceil(ether_time()) : ether_time();
    d_next_epoch_s = d_next_epoch_at - time_s;
}

void Radio::tune(Side side, int channel, double carrier_hz)
{
    const std::uint64_t draw =
        d_options.repeatable ? std::uint64_t(carrier_hz) : std::random_device()();
    const std::scoped_lock lock(d_mutex);
    cfloat& response = d_chains[side].responses[channel];
    response = std::abs(response) *
               dsp::Randomness(d_options.chain_seed, 2 + 2 * channel + side, draw).phasor();
    d_chains[side].carrier_hz = carrier_hz;
    publish();
}

void Radio::set_gain(Side side, int channel, double gain_db)
{
    const std::scoped_lock lock(d_mutex);
    d_chains[side].gains_db[channel] = gain_db;
    publish();
}

void Radio::set_rate(Side side, double rate_hz)
{
    const std::scoped_lock lock(d_mutex);
    d_chains[side].rate_hz = rate_hz;
    publish();
}

Radio::Chains Radio::chains(Side side) const
{
    const std::scoped_lock lock(d_mutex);
    return d_chains[side];
}

void Radio::report(const uhd::async_metadata_t& event)
{
    const std::scoped_lock lock(d_mutex);
    if (d_reports.size() < most_reports)
        d_reports.push_back(event);
}

bool Radio::next_report(uhd::async_metadata_t& event, double timeout_s)
{
    for (const double deadline = ether_time() + timeout_s;; sleep_seconds(0.01)) {
        const std::scoped_lock lock(d_mutex);
        if (!d_reports.empty()) {
            event = d_reports.front();
            d_reports.pop_front();
            return true;
        }
        if (ether_time() >= deadline)
            return false;
    }
}

} // namespace gr::ccm::usrp
