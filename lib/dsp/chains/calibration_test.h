// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "chains/phase_pattern.h"
#include "pas/focus_search.h"

#include <deque>
#include <optional>

namespace gr::ccm::dsp {

/*!
 * \brief The PhasePattern of any link: with two polarisations, and with near users.
 *
 * A near user's estimate is first focused on its place. Each polarisation is then tested by itself,
 * since the phase between the two belongs to the user. One that receives under a quarter of the
 * other's power is left out: the cross-polarised part of a wave is mostly scattered.
 */
class CalibrationTest
{
public:
    CalibrationTest(const Link& link, int users);

    void add(int user, const cfloat* y, float noise, bool moved, float tolerance);
    //! Ends the frame. Writes the phase errors in degrees, [antenna].
    PhasePattern::Verdict judge(float tolerance, float* errors_deg);
    const Fault& fault() const { return d_fault; }
    void forget();

private:
    const Link& d_link;
    Ports d_ports;
    std::unique_ptr<Manifold> d_manifold;
    std::optional<FocusSearch> d_focus;
    std::deque<PhasePattern> d_slants;
    Complexes d_parts;
    Fault d_fault;
};

} // namespace gr::ccm::dsp
