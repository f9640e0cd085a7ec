// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "oscillators.h"
#include "timekeeper.h"

#include <mutex>
#include <uhd/types/metadata.hpp>

namespace gr::ccm::usrp {

//! The state of one virtual radio: its clocks, its tuning and its chains.
class Radio
{
public:
    enum Side { rx, tx };

    //! At this gain on both radios, the arguments' SNR holds for bursts of the usual amplitude.
    static constexpr double nominal_gain_db = 30;
    //! A board whose time is further than this from the first's is not heard, and hears nothing.
    static constexpr double largest_skew_samples = 64;

    struct Chains {
        double carrier_hz = 0, rate_hz = 1e6;
        //! What the digital tuner adds to the synthesiser, and how far their sum is from the
        //! carrier.
        double tuner_hz = 0, tuning_error_hz = 0;
        int ticks_per_sample = 0;      //!< 0 if a stream can begin only at a whole sample
        std::vector<cfloat> responses; //!< with the gain that is set
        std::vector<double> delays;
        std::vector<bool> hearing; //!< whether an antenna and an oscillator reach the chain
        std::vector<bool> mirrored;
    };

    explicit Radio(const uhd::device_addr_t& args);

    const Options& options() const { return d_options; }
    Ether& ether() { return d_ether; }

    Timekeeper clock(int board = 0);
    void set_time(int board, double time_s, bool at_next_pps);
    void set_command_time(int board, double time_s);
    void set_clock_source(int board, const std::string& source);
    void set_time_source(int board, const std::string& source);
    double last_pps_s(int board);
    double master_clock_hz() const { return d_master_clock_hz; }

    void tune(Side side, int channel, double carrier_hz);
    void set_tuner(Side side, double shift_hz);
    void set_gain(Side side, int channel, double gain_db);
    void set_antenna(int channel, const std::string& name);
    //! Takes the nearest rate that the model has.
    void set_rate(Side side, double rate_hz);
    //! Calls \p change with the side's Oscillators.
    template <class Change>
    void route(Side side, const Change& change)
    {
        const std::scoped_lock lock(d_mutex);
        change(d_sides[side].oscillators);
        publish();
    }
    //! Takes as long as the device does, and may upset a B210's clock.
    void open_stream(int channels);
    Chains chains(Side side);

    //! The host gets it at its time.
    void report(const uhd::async_metadata_t& event);
    bool next_report(uhd::async_metadata_t& event, double timeout_s);

private:
    struct Settings {
        Oscillators oscillators;
        double carrier_hz = 0, tuner_hz = 0, wanted_rate_hz = 1e6;
        std::vector<double> levels_db{}, turns_per_db{}, delays{}, gains_db{};
    };

    Chains describe(Side side) const;
    int antenna_of(int channel) const;
    void catch_up();
    void forget_packets();
    void pick_clock(double rate_hz);
    void publish();

    const Options d_options;
    Ether d_ether;
    std::mutex d_mutex;
    std::vector<Timekeeper> d_clocks;
    std::array<Settings, 2> d_sides;
    std::array<Chains, 2> d_described;
    std::vector<std::string> d_antennas;
    std::atomic<double> d_master_clock_hz;
    int d_streamed_channels = 1;
    std::multimap<double, uhd::async_metadata_t> d_reports; //!< by when they are due
};

void sleep_seconds(double seconds);

} // namespace gr::ccm::usrp
