// SPDX-License-Identifier: GPL-3.0-or-later
#include "allocations.h"
#include "chain.h"

#include <doctest/doctest.h>
#include <gnuradio/ccm/dsp/chain_monitor.h>

#include <algorithm>

namespace {

using Channels = std::vector<std::int32_t>;
constexpr float noise_power = 0.003f;

//! One user at 20°, whose estimates pass through chains that a test can spoil.
struct Monitored {
    explicit Monitored(const LinkConfig& config, double range_m = INFINITY, double slant_deg = 0)
        : link(config),
          monitor(link, 1, 25),
          wave(link.antennas()),
          chains(link.antennas(), 1),
          ls(link.antennas())
    {
        ArrayResponse(config.positions_m, {}, config.elements)
            .respond({ { std::cos(20 * degree), std::sin(20 * degree), 0 },
                       uplink_hz,
                       range_m,
                       slant_deg },
                     wave.data());
    }

    //! Returns how many of the frames were flagged or warned of.
    int run(int frames)
    {
        int noticed = 0;
        for (int frame = 0; frame < frames; ++frame) {
            const cfloat common = turn();
            for (int m = 0; m < link.antennas(); ++m)
                ls[m] = common * chains[m] * wave[m] +
                        std::sqrt(noise_power / 2) * cfloat(normal(random), normal(random));
            RowInfo user;
            user.noise_power = noise_power;
            fault = &monitor.judge({ &user, 1 }, ls.data());
            noticed += *fault || !monitor.warning().empty();
        }
        return noticed;
    }

    cfloat turn() { return std::polar(1.0f, 10 * normal(random)); }
    void scramble()
    {
        std::generate(chains.begin(), chains.end(), [&] { return turn(); });
    }

    const Link link;
    ChainMonitor monitor;
    std::vector<cfloat> wave, chains, ls;
    const Fault* fault = nullptr;
    std::mt19937 random;
    std::normal_distribution<float> normal;
};

LinkConfig line_of(int antennas) { return config_for(lattice(1, antennas), Method::adaptive, 1); }

LinkConfig near_line()
{
    LinkConfig config = line_of(32);
    config.nearest_m = 3;
    return config;
}

LinkConfig two_slants()
{
    LinkConfig config = line_of(8);
    for (const Vec3& position : lattice(1, 8))
        config.positions_m.push_back(position);
    config.elements.slants_deg.assign(8, 45);
    config.elements.slants_deg.resize(16, -45);
    return config;
}

LinkConfig facing_outwards()
{
    LinkConfig config = config_for(circle(16), Method::adaptive, 1);
    for (int m = 0; m < 16; ++m)
        config.elements.facings.push_back({ std::cos(pi * m / 8), std::sin(pi * m / 8), 0 });
    return config;
}

} // namespace

TEST_CASE("a chain that turns, steps or dies is named, and cleared when it is mended")
{
    const std::tuple<cfloat, Fault::Code> faults[] = { { cfloat(0, 1), Fault::phase_off },
                                                       { 0.3f, Fault::gain_changed },
                                                       { 0.0f, Fault::dead_chain } };
    for (const auto& [gain, code] : faults) {
        Monitored array(line_of(8));
        const auto before = allocations();
        CHECK(array.run(20) == 0);
        CHECK(allocations() - before == 0);
        array.chains[5] = gain;
        CHECK(array.run(10) == 10);
        CHECK(array.fault->code() == code);
        CHECK(array.fault->channels() == Channels{ 5 });
        array.chains[5] = 1;
        array.run(40);
        CHECK(array.run(20) == 0);
    }
}

TEST_CASE("a dead chain is named on two slants, and among antennas that face different ways")
{
    for (const auto& [config, channel] :
         { std::pair(two_slants(), 11), std::pair(facing_outwards(), 1) }) {
        Monitored array(config);
        array.chains[channel] = 0;
        array.run(20);
        CHECK(array.fault->code() == Fault::dead_chain);
        CHECK_MESSAGE(array.fault->channels() == Channels{ channel }, array.fault->sentence());
    }
}

TEST_CASE("swapped cables are named, on the second slant too")
{
    Monitored array(two_slants());
    std::swap(array.wave[9], array.wave[12]);
    array.run(20);
    CHECK(array.fault->code() == Fault::swapped_cables);
    CHECK(array.fault->sentence() ==
          "check the cable order: channel 9 and channel 12 fit when swapped");
}

TEST_CASE("a stale calibration is noticed on every kind of array, and a good one is not")
{
    const std::tuple<LinkConfig, double, double> scenes[] = {
        { line_of(16), INFINITY, 0 },   { near_line(), 4, 0 },
        { near_line(), INFINITY, 0 },   { two_slants(), INFINITY, 0 },
        { two_slants(), INFINITY, 45 }, { facing_outwards(), INFINITY, 0 },
    };
    for (const auto& scene : scenes) {
        CAPTURE(&scene - scenes);
        const auto& [config, range_m, slant_deg] = scene;
        Monitored healthy(config, range_m, slant_deg), stale(config, range_m, slant_deg);
        stale.scramble();
        CHECK(healthy.run(60) == 0);
        CHECK(stale.run(60) > 50);
    }
}

TEST_CASE("new gains do not make a fading user count as a static one")
{
    Monitored array(line_of(4));
    int noticed = 0;
    for (int frame = 0; frame < 16000; ++frame) {
        if (frame % 16 == 0)
            array.monitor.restart();
        std::fill(array.wave.begin(), array.wave.end(), 0);
        for (int ray = 0; ray < 16; ++ray) {
            const cfloat gain = 0.25f * array.turn();
            for (int m = 0; m < 4; ++m)
                array.wave[m] +=
                    gain * cfloat(std::polar(1.0, pi * m * std::sin((15 + ray / 1.5) * degree)));
        }
        noticed += array.run(1);
    }
    CHECK(noticed <= 2);
}
