// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/types.h>
#include <string>
#include <uhd/types/device_addr.hpp>
#include <vector>

namespace gr::ccm::usrp {

inline constexpr int max_channels = 64;

//! Where a user's radio is. Plain data, since other processes read it.
struct Placement {
    int index;
    std::uint64_t seed;
    double azimuth_deg, half_width_deg, drift_deg, coherence_s;
    //! When the first fading interval begins, and how much later it does in the downlink.
    double fading_start_s, downlink_lag_s;
    bool splitter;
};

//! Times are in seconds on the radio's clock, and negative for never.
struct Faults {
    double overflow_at, overflow_s, repeat_time_at, turn_at, turn_deg, drift_deg_s, late_samples;
    std::vector<int> dead, turned, drifting, late, swapped;
    bool mirrored, silent, no_pps, no_reference, no_lo_lock;
};

//! The device arguments, which docs/virtual-usrp.md describes.
struct Options {
    //! \throws uhd::value_error naming the argument
    explicit Options(const uhd::device_addr_t& args);

    bool base;
    int channels, boards;
    std::string ether;
    double spacing_m; //!< 0 is half a wavelength
    int first_antenna;
    std::vector<double> positions_m;
    double ppm, snr_db, chain_delay_samples;
    bool repeatable;
    std::uint64_t chain_seed;
    Placement placement;
    Faults faults;
};

} // namespace gr::ccm::usrp
