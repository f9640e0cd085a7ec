// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ccm/dsp/interruption.h>
#include <utility>

namespace gr::ccm::dsp {

namespace {
thread_local const std::function<void()>* current_check = nullptr;
}

InterruptionScope::InterruptionScope(const std::function<void()>& check)
    : d_outer(std::exchange(current_check, &check))
{
}

InterruptionScope::~InterruptionScope() { current_check = d_outer; }

void interruption_point()
{
    if (current_check)
        (*current_check)();
}

} // namespace gr::ccm::dsp
