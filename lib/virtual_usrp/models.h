// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <string>
#include <vector>

namespace gr::ccm::usrp {

//! How a device's oscillators give its chains their phases: see oscillators.h.
enum class Synthesis { own, per_board, timed, twinrx, halved, distributed };

//! What the device argument `model` picks. Files and lines are those of UHD 4.3, under host/.
struct Model {
    struct Side {
        std::vector<std::string> antennas; //!< the default first; none if it lacks this side
        double most_gain_db, gain_step_db;
    };

    std::string name;
    std::vector<std::string> front_ends; //!< of one board; none lets the arguments say
    std::vector<double> clocks_hz;       //!< the default first
    Side rx, tx;
    double lowest_hz, highest_hz;
    Synthesis synthesis;

    //! The generic model takes any rate, antenna and subdev, and has no delays of its own.
    bool is_strict() const { return !front_ends.empty(); }
    //! Its master clock is any that suits the rate.
    bool is_b210() const { return synthesis == Synthesis::per_board; }
    bool is_rfnoc() const { return is_strict() && !is_b210(); }
    //! The divisor of the master clock that comes nearest to the rate.
    int decimation(double clock_hz, double rate_hz) const;
    //! The nearest frequency that its synthesiser has. The digital tuner makes up the rest.
    double lo_hz(double carrier_hz, double dboard_clock_hz) const;

    //! \throws uhd::value_error
    static const Model& named(const std::string& name);
};

//! The clock that a B210 picks for itself: lib/usrp/common/ad936x_manager.cpp:140.
double automatic_clock_hz(double rate_hz, int channels);

inline constexpr double b210_highest_clock_hz = 61.44e6;

} // namespace gr::ccm::usrp
