// SPDX-License-Identifier: GPL-3.0-or-later
#include <doctest/doctest.h>
#include <gnuradio/ccm/dsp/user_timing.h>

#include <cmath>
#include <vector>

using namespace gr::ccm::dsp;

TEST_CASE("a clock's error is found from rounded arrivals, through gaps and a step")
{
    constexpr std::int64_t period = 400'000;
    for (const double error : { -20e-6, 0.0, 2e-6 }) {
        BeaconClock clock(period);
        for (std::uint64_t frame = 1000; frame < 1200; ++frame)
            if (frame % 7 != 0)
                clock.observe(frame, std::llround(double(frame * period) * (1 + error)) +
                                         (frame > 1100 ? 5000 : 0));
        // Over a lead of eight frames.
        CHECK(std::abs(clock.error() - error) * 8 * period < 0.1);
    }
}

TEST_CASE("the advance settles without overshoot, however late and lossy the reports are")
{
    constexpr std::uint64_t round_trip = 20;
    constexpr double loop_delay = 37.4;
    TimingAdvance advance;
    std::vector<double> sent;
    for (std::uint64_t frame = 0; frame < 200; ++frame) {
        sent.push_back(advance.send(frame));
        if (frame >= round_trip && frame % 3 != 0)
            advance.report(frame - round_trip,
                           frame % 50 == 1 ? -150 : loop_delay - sent[frame - round_trip]);
        advance.report(frame, unknown);
        advance.report(frame + 5, 99);
        CHECK(sent.back() == (frame < round_trip + 4 ? 0 : 37));
    }
}
