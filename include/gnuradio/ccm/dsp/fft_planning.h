// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <functional>

namespace gr::ccm::dsp {

using PlanningGuard = std::function<void(const std::function<void()>& plan)>;

//! FFTW's planner is global. A host that plans too gives a guard that holds its own lock.
void set_planning_guard(PlanningGuard guard);

} // namespace gr::ccm::dsp
