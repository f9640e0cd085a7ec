// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/link.h>
#include <string>

namespace gr::ccm::dsp {

/*!
 * \brief Judges the receive chains by the users' LS estimates.
 *
 * On a calibrated array the dominant part of a user's channel is close to a plane wave. When no
 * user's is, the chains that break the pattern are named. An array reversed as a whole, or one
 * of fewer than 4 or more than 32 antennas, cannot be judged this way.
 */
class ChainMonitor
{
public:
    //! \param tolerance_deg phase error that is let through; 180 judges only dead chains, 0 nothing
    ChainMonitor(const Link& link, int subcarriers, double tolerance_deg);
    ~ChainMonitor();

    //! \p ls is [user][antenna][subcarrier]. Returns what is wrong, or nothing.
    const std::string& process(Rows users, const cfloat* ls);
    //! Forgets earlier frames, as after a restart of the radio.
    void restart();
    void set_tolerance_deg(double tolerance_deg);

    //! [antenna] power in dB from the median chain, then [antenna] phase error in degrees.
    const std::vector<float>& report() const;

private:
    struct State;
    std::unique_ptr<State> d_state;
};

} // namespace gr::ccm::dsp
