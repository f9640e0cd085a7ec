// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/burst_report.h>
#include <gnuradio/ccm/dsp/fault.h>
#include <gnuradio/ccm/dsp/link.h>

namespace gr::ccm::dsp {

/*!
 * \brief Judges the receive chains by what no multipath would do to the users' LS estimates.
 *
 * That is: a delay, offset or jitter within the burst; a change of phases alone, or of magnitudes
 * alone, that no other user contradicts; silence; and phases that fit no plane wave beside
 * magnitudes that are equal. What multipath might have done as well is a warning. An error that is
 * too small for a fault is added to the rows' interference.
 */
class ChainMonitor
{
public:
    //! \param tolerance_deg phase error that is let through; 180 judges only dead chains, 0 nothing
    ChainMonitor(const Link& link, int subcarriers, double tolerance_deg);
    ~ChainMonitor();

    //! \p ls is [user][antenna][subcarrier]. \p burst is what synchronisation found, if anything.
    const Fault& judge(Rows users, const cfloat* ls, const BurstReport& burst = {});
    //! The sentence of judge().
    const std::string& process(Rows users, const cfloat* ls);
    const std::string& process(Rows users, const cfloat* ls, const BurstReport& burst);
    //! What may be wrong, while there is no fault.
    const std::string& warning() const;
    //! Forgets earlier frames and their faults, as after a new calibration.
    void restart();
    void set_tolerance_deg(double tolerance_deg);
    int subcarriers() const;

    //! [antenna] power in dB from the median chain, then [antenna] phase error in degrees.
    const std::vector<float>& report() const;

private:
    struct State;
    std::unique_ptr<State> d_state;
};

} // namespace gr::ccm::dsp
