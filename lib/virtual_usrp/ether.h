// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "options.h"

#include <atomic>
#include <filesystem>
#include <map>
#include <memory>

namespace gr::ccm::usrp {

using dsp::cfloat;

//! Seconds on the clock that all processes of this machine share. Its whole seconds are the PPS.
double ether_time();

//! What a radio shows of itself to the others, in memory that they map.
struct Station {
    static constexpr int packet_count = 1024;
    static constexpr int packet_samples = 512;

    struct Packet {
        std::atomic<std::int64_t> start; //!< in samples of the radio's time
        std::atomic<int> count;          //!< 0 while it is written
    };

    std::atomic<bool> ready;
    int process;
    bool base;
    int channels;
    double loop_delay_samples;
    Placement placement;
    Antennas antennas;
    std::array<int, max_channels> antenna_of; //!< each channel's
    //! Those of the first board's Timekeeper. The carriers have the same error.
    std::atomic<double> epoch_s, clock_error;
    std::atomic<double> rx_hz, tx_hz, tx_error_hz, tx_rate_hz;
    std::array<cfloat, max_channels> tx_gains;
    std::array<double, max_channels> tx_delays;
    std::array<Packet, packet_count> packets;

    //! The packets' samples follow this structure.
    cfloat* samples(int packet, int channel)
    {
        return reinterpret_cast<cfloat*>(this + 1) +
               std::size_t(packet * channels + channel) * packet_samples;
    }
};

//! The radios that share a name, in this process or others: one mapped file each.
class Ether
{
public:
    //! Makes this radio's station. It is heard once it is marked ready.
    Ether(const std::string& name, int channels);
    ~Ether();

    Station& own() { return *d_own; }

    using Stations = std::map<std::filesystem::path, std::shared_ptr<Station>>;
    //! The others that are there now. It is cheap to call often.
    const Stations& others();

private:
    std::filesystem::path d_folder, d_path;
    std::shared_ptr<Station> d_own;
    Stations d_others;
    double d_listed_at = -1;
};

} // namespace gr::ccm::usrp
