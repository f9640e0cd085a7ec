// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "models.h"

#include <algorithm>
#include <gnuradio/ccm/dsp/array_response.h>
#include <string>
#include <uhd/types/device_addr.hpp>
#include <vector>

namespace gr::ccm::usrp {

inline constexpr int max_channels = 64, max_array = 256, max_echoes = 4;
inline constexpr double longest_echo_samples = 100, longest_loop_samples = 1000;

//! Levels that are not given.
inline constexpr double no_level_db = -400;

//! A further cluster, as wide as the first.
struct Echo {
    double level_db, offset_deg, delay_samples;
};

//! Where a user's radio is. Plain data, since other processes read it.
struct Placement {
    int index;
    std::uint64_t seed;
    double azimuth_deg, half_width_deg, drift_deg, coherence_s;
    //! When the first fading interval begins, and how much later it does in the downlink.
    double fading_start_s, downlink_lag_s;
    double range_m, slant_deg;
    bool splitter;
    double doppler_hz; //!< 0 is block fading
    int echo_count;
    std::array<Echo, max_echoes> echoes;
};

//! A base station's antennas, or the whole array that they are a part of. Plain data too.
struct Antennas {
    int count;
    bool slanted, patterned;
    std::array<dsp::Vec3, max_array> positions_m, facings;
    std::array<double, max_array> slants_deg;
    std::array<char, 1024> pattern_file; //!< of a measured response; empty if there is none

    dsp::ArrayResponse response() const;
};

//! What a receiver adds. Levels are relative to a burst at the nominal gains.
struct Impairments {
    double dc_db, image_db, phase_noise_deg, leakage_db;
    double interferer_db, interferer_deg, interferer_duty;
};

//! Times are in seconds on the radio's clock, and negative for never.
struct Faults {
    double overflow_at, overflow_s, repeat_time_at, turn_at, turn_deg, drift_deg_s, late_samples;
    std::vector<int> dead, turned, drifting, late, swapped, copied, no_lo_cable, no_pps_boards;
    bool mirrored, silent, no_pps, old_pps_time, no_reference, no_lo_lock, one_connector;
};

//! The device arguments, which docs/virtual-usrp.md describes.
struct Options {
    //! \throws uhd::value_error naming the argument
    explicit Options(const uhd::device_addr_t& args);

    //! The keys that set a device up, and do not say which device it is.
    static const std::vector<std::string> driver_keys;

    const Model* model;
    bool base;
    int channels, boards, channels_per_board;
    double master_clock_hz; //!< 0 is the model's default
    double dboard_clock_hz;
    std::array<bool, 2> external_lo; //!< of an N310, to receive and to transmit
    std::string clock_source, time_source;
    std::string ether;
    double spacing_m; //!< 0 is half a wavelength
    int first_antenna;
    Antennas antennas; //!< with a count of 0 for a line of spacing_m
    double ppm, snr_db, chain_delay_samples, loop_delay_samples;
    bool repeatable;
    std::uint64_t chain_seed;
    Placement placement;
    Impairments impairments;
    Faults faults;
};

inline bool listed(const std::vector<int>& channels, int channel)
{
    return std::count(channels.begin(), channels.end(), channel) > 0;
}

} // namespace gr::ccm::usrp
