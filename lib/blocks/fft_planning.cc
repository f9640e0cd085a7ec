// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ccm/dsp/fft_planning.h>
#include <gnuradio/fft/fft.h>

namespace gr::ccm {

namespace {

// From the moment that the blocks are loaded, the kernels plan under GNU Radio's lock.
const bool planning_is_guarded = [] {
    dsp::set_planning_guard([](const std::function<void()>& plan) {
        const std::scoped_lock lock(gr::fft::planner::mutex());
        plan();
    });
    return true;
}();

} // namespace

} // namespace gr::ccm
