// SPDX-License-Identifier: GPL-3.0-or-later
#include "radio.h"

#include <gnuradio/ccm/dsp/channel_model.h>
#include <thread>
#include <uhd/exception.hpp>

namespace gr::ccm::usrp {

namespace {
constexpr double chain_gain_spread_db = 1.5;
//! Assumed: the most that a chain's phase turns with its gain, and what an RFNoC streamer takes.
constexpr double largest_turn_deg_per_db = 1, streamer_s = 0.3;
//! A B210 tests its time after a change of clock: lib/usrp/b200/b200_impl.cpp:1167.
constexpr double self_test_s = 0.2;
constexpr std::size_t most_reports = 1000;
} // namespace

void sleep_seconds(double seconds)
{
    std::this_thread::sleep_for(std::chrono::duration<double>(seconds));
}

Radio::Radio(const uhd::device_addr_t& args)
    : d_options(args),
      d_ether(d_options.ether, d_options.channels),
      d_clocks(d_options.boards, Timekeeper()),
      d_sides{ Settings{ { d_options, rx } }, Settings{ { d_options, tx } } },
      d_antennas(d_options.channels),
      d_master_clock_hz(d_options.master_clock_hz > 0 ? d_options.master_clock_hz
                                                      : d_options.model->clocks_hz[0])
{
    for (const Side side : { rx, tx }) {
        dsp::Randomness hardware(d_options.chain_seed, side, 0),
            turns(d_options.chain_seed, side, 1);
        Settings& chains = d_sides[side];
        for (int channel = 0; channel < d_options.channels; ++channel) {
            // A user's one chain defines the level that the SNR refers to.
            chains.levels_db.push_back(
                d_options.base ? chain_gain_spread_db * (2 * hardware.uniform() - 1) : 0);
            const bool late = side == tx && listed(d_options.faults.late, channel);
            chains.delays.push_back(d_options.chain_delay_samples * (2 * hardware.uniform() - 1) +
                                    late * d_options.faults.late_samples);
            chains.turns_per_db.push_back(d_options.model->is_strict() * largest_turn_deg_per_db *
                                          dsp::degree * (2 * turns.uniform() - 1));
            chains.gains_db.push_back(0);
        }
    }
    Station& station = d_ether.own();
    station.base = d_options.base;
    station.antennas = d_options.antennas;
    station.antennas.count = std::max(d_options.antennas.count, d_options.channels);
    station.placement = d_options.placement;
    station.loop_delay_samples = d_options.loop_delay_samples;
    station.ready = true;
}

Radio::Chains Radio::describe(Side side) const
{
    const Settings& settings = d_sides[side];
    Chains found;
    found.carrier_hz = settings.carrier_hz;
    found.rate_hz = settings.wanted_rate_hz;
    found.tuner_hz = settings.tuner_hz;
    if (found.carrier_hz > 0)
        found.tuning_error_hz =
            d_options.model->lo_hz(found.carrier_hz, d_options.dboard_clock_hz) - found.carrier_hz +
            found.tuner_hz;
    if (d_options.model->is_strict()) {
        found.ticks_per_sample = d_options.model->decimation(d_master_clock_hz, found.rate_hz);
        found.rate_hz = d_master_clock_hz / found.ticks_per_sample;
    }
    for (int channel = 0; channel < d_options.channels; ++channel) {
        const double gain_db = settings.gains_db[channel] - nominal_gain_db;
        const double skew =
            found.rate_hz * (side == tx ? 1 : -1) *
            (d_clocks[channel / d_options.channels_per_board].epoch_s() - d_clocks[0].epoch_s());
        const cfloat oscillator = settings.oscillators.phasor(channel);
        const bool cabled = side == tx || !d_options.faults.one_connector ||
                            d_antennas[channel].rfind("TX/RX", 0) == 0;
        found.hearing.push_back(oscillator != 0.0f && cabled &&
                                std::abs(skew) <= largest_skew_samples);
        found.mirrored.push_back(settings.oscillators.is_mirrored(channel) !=
                                 (d_options.faults.mirrored && channel % 2));
        found.delays.push_back(settings.delays[channel] + (found.hearing.back() ? skew : 0));
        found.responses.push_back(
            (oscillator != 0.0f ? oscillator : 1) *
            cfloat(std::polar(std::pow(10, (settings.levels_db[channel] + gain_db) / 20),
                              settings.turns_per_db[channel] * gain_db)));
    }
    return found;
}

//! A TwinRX's connectors belong to the board: lib/usrp/dboard/twinrx/twinrx_experts.cpp:426.
int Radio::antenna_of(int channel) const
{
    if (d_options.model->synthesis == Synthesis::twinrx)
        channel = std::min((channel & ~1) + (d_antennas[channel] == "RX2"), d_options.channels - 1);
    const auto& swapped = d_options.faults.swapped;
    return listed(swapped, channel) ? swapped[0] + swapped[1] - channel : channel;
}

void Radio::publish()
{
    Station& station = d_ether.own();
    d_described = { describe(rx), describe(tx) };
    const Chains& sending = d_described[tx];
    const double carrier_hz = d_sides[d_sides[rx].carrier_hz > 0 ? rx : tx].carrier_hz;
    const double spacing_m = d_options.spacing_m > 0 || carrier_hz == 0
                                 ? d_options.spacing_m
                                 : dsp::speed_of_light / carrier_hz / 2;
    const int first = d_options.antennas.count > d_options.channels ? d_options.first_antenna : 0;
    for (int channel = 0; channel < d_options.channels; ++channel) {
        station.antenna_of[channel] = first + antenna_of(channel);
        if (d_options.antennas.count == 0)
            station.antennas.positions_m[channel] = {
                0, (d_options.first_antenna + channel) * spacing_m, 0
            };
        station.tx_gains[channel] = sending.hearing[channel] ? sending.responses[channel] : 0;
        station.tx_delays[channel] = sending.delays[channel];
    }
    station.epoch_s = d_clocks[0].epoch_s();
    station.clock_error = d_clocks[0].error();
    station.rx_hz = d_sides[rx].carrier_hz;
    station.tx_hz = sending.carrier_hz;
    station.tx_error_hz = sending.tuning_error_hz;
    station.tx_rate_hz = sending.rate_hz;
}

//! Their times are of a clock that is gone.
void Radio::forget_packets()
{
    for (Station::Packet& packet : d_ether.own().packets)
        packet.count = 0;
    publish();
}

void Radio::catch_up()
{
    for (Timekeeper& clock : d_clocks)
        if (clock.catch_up())
            forget_packets();
}

Timekeeper Radio::clock(int board)
{
    const std::scoped_lock lock(d_mutex);
    catch_up();
    return d_clocks[board];
}

void Radio::set_time(int board, double time_s, bool at_next_pps)
{
    const std::scoped_lock lock(d_mutex);
    catch_up();
    if (!at_next_pps) {
        d_clocks[board].set_now(time_s);
        forget_packets();
    } else if (d_clocks[board].has_pps) {
        d_clocks[board].set_at_next_pps(time_s);
    }
}

void Radio::set_command_time(int board, double time_s)
{
    const std::scoped_lock lock(d_mutex);
    d_clocks[board].command_time_s = time_s;
}

void Radio::set_clock_source(int board, const std::string& source)
{
    const std::scoped_lock lock(d_mutex);
    d_clocks[board].set_error(source == "internal" ? 1e-6 * d_options.ppm : 0);
    publish();
}

void Radio::set_time_source(int board, const std::string& source)
{
    const std::scoped_lock lock(d_mutex);
    const Faults& faults = d_options.faults;
    d_clocks[board].has_pps =
        source == "internal" || !(faults.no_pps || listed(faults.no_pps_boards, board));
}

//! A board that never saw an edge reads 0: ../fpga/usrp3/lib/rfnoc/utils/timekeeper.v:295. An N210
//! keeps the time that an edge replaced: ../fpga/usrp2/timing/time_64bit.v:95.
double Radio::last_pps_s(int board)
{
    const Timekeeper now = clock(board);
    const double edge_s = now.has_pps ? now.time_at(std::floor(ether_time())) : 0;
    return d_options.faults.old_pps_time ? now.replaced_time_s().value_or(edge_s) : edge_s;
}

void Radio::set_tuner(Side side, double shift_hz)
{
    const std::scoped_lock lock(d_mutex);
    d_sides[side].tuner_hz = shift_hz;
    publish();
}

void Radio::tune(Side side, int channel, double carrier_hz)
{
    const std::scoped_lock lock(d_mutex);
    catch_up();
    d_sides[side].oscillators.tune(channel, carrier_hz,
                                   d_clocks[channel / d_options.channels_per_board]);
    d_sides[side].carrier_hz = carrier_hz;
    publish();
}

void Radio::set_gain(Side side, int channel, double gain_db)
{
    const std::scoped_lock lock(d_mutex);
    d_sides[side].gains_db[channel] = gain_db;
    publish();
}

void Radio::set_antenna(int channel, const std::string& name)
{
    const std::scoped_lock lock(d_mutex);
    d_antennas[channel] = name;
    publish();
}

//! The ticks go on being counted, so that the time jumps: lib/usrp/b200/b200_impl.cpp:1161.
void Radio::pick_clock(double rate_hz)
{
    const double clock_hz = automatic_clock_hz(rate_hz, d_streamed_channels);
    if (!d_options.model->is_b210() || d_options.master_clock_hz > 0 ||
        clock_hz == d_master_clock_hz)
        return;
    const double before_hz = d_master_clock_hz.exchange(clock_hz);
    {
        const std::scoped_lock lock(d_mutex);
        d_clocks[0].jump_to(d_clocks[0].now_s() * before_hz / clock_hz);
        forget_packets();
    }
    sleep_seconds(self_test_s);
}

void Radio::set_rate(Side side, double rate_hz)
{
    pick_clock(rate_hz);
    const std::scoped_lock lock(d_mutex);
    d_sides[side].wanted_rate_hz = rate_hz;
    publish();
}

void Radio::open_stream(int channels)
{
    if (!d_options.model->is_b210())
        return sleep_seconds(d_options.model->is_strict() ? streamer_s : 0);
    // lib/usrp/b200/b200_io_impl.cpp:404
    if (channels <= d_streamed_channels)
        return;
    d_streamed_channels = channels;
    pick_clock(std::max(d_sides[rx].wanted_rate_hz, d_sides[tx].wanted_rate_hz));
    if (d_master_clock_hz * channels > b210_highest_clock_hz)
        throw uhd::value_error("ccm_sim: two channels need a master clock of at most 30.72 MHz");
    // It waits for an edge, to give its two halves one time: lib/usrp/b200/b200_impl.cpp:1317.
    if (clock().was_set_by_pps())
        sleep_seconds(std::ceil(ether_time()) - ether_time());
}

Radio::Chains Radio::chains(Side side)
{
    const std::scoped_lock lock(d_mutex);
    catch_up();
    return d_described[side];
}

void Radio::report(const uhd::async_metadata_t& event)
{
    const std::scoped_lock lock(d_mutex);
    const Timekeeper& clock = d_clocks[0];
    if (d_reports.size() < most_reports)
        d_reports.emplace(clock.epoch_s() + event.time_spec.get_real_secs() / (1 + clock.error()),
                          event);
}

bool Radio::next_report(uhd::async_metadata_t& event, double timeout_s)
{
    for (const double deadline = ether_time() + timeout_s;; sleep_seconds(0.01)) {
        const std::scoped_lock lock(d_mutex);
        if (!d_reports.empty() && d_reports.begin()->first <= ether_time()) {
            event = d_reports.extract(d_reports.begin()).mapped();
            return true;
        }
        if (ether_time() >= deadline)
            return false;
    }
}

} // namespace gr::ccm::usrp
