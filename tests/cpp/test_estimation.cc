// SPDX-License-Identifier: GPL-3.0-or-later
#include "allocations.h"
#include "chain.h"

#include <doctest/doctest.h>
#include <gnuradio/ccm/dsp/path_resolver.h>

#include <thread>

namespace {

const Method methods[] = { Method::adaptive, Method::ic_pccm, Method::sbem, Method::cf_iccm,
                           Method::mc_iccm,  Method::cs,      Method::ls };
const std::vector<Vec3> arrays[] = { lattice(1, 8), lattice(1, 86), lattice(1, 128), lattice(4, 8),
                                     circle(12) };

template <class Test>
void for_each_link(const Test& test)
{
    for (const auto& array : arrays) {
        for (const Method method : methods) {
            CAPTURE(array.size());
            CAPTURE(int(method));
            test(config_for(array, method, 3));
        }
    }
}

} // namespace

TEST_CASE("every method finds rays on every array")
{
    for_each_link([](const LinkConfig& config) {
        Chain chain(config);
        chain.draw();
        chain.estimate();
        for (int user = 0; user < chain.users; ++user)
            CHECK(std::abs(chain.bearings[user].azimuth_deg - Chain::azimuth_deg(user)) < 4);
        CHECK(nmse(chain.uplink_estimate, chain.uplink) < 0.25);
        // The baselines' beams cover a whole window, and not the ray in it.
        if (config.method == Method::adaptive || config.method == Method::ic_pccm)
            CHECK(nmse(chain.downlink_estimate, chain.downlink) < 0.25);
    });
}

TEST_CASE("a row that is zero, not finite or huge is flagged, and spoils no other")
{
    for_each_link([](const LinkConfig& config) {
        Chain chain(config);
        for (const float bad : { 0.0f, unknown, std::numeric_limits<float>::infinity(), 1e30f }) {
            chain.draw();
            std::fill_n(&chain.ls[chain.antennas], chain.antennas, bad);
            chain.estimate();
            for (int user = 0; user < chain.users; ++user)
                CHECK(chain.trained[user].valid == (user != 1));
            CHECK(std::isfinite(nmse(chain.uplink_estimate, chain.uplink)));
        }
    });
}

TEST_CASE("frames allocate nothing once each kind of PAS has been met")
{
    for_each_link([](LinkConfig config) {
        config.memory = 3;
        Chain chain(config);
        const auto run = [&] {
            chain.random.seed();
            for (int frame = 0; frame < 6; ++frame) {
                chain.draw();
                chain.rows[0].noise_power = unknown;
                chain.estimate();
            }
        };
        run();
        run();
        const auto before = allocations();
        run();
        CHECK(allocations() - before == 0);
    });
}

TEST_CASE("the count of allocations sees a kernel being made")
{
    const auto before = allocations();
    const Chain chain(config_for(lattice(1, 8), Method::ls, 1));
    CHECK(allocations() > before);
}

TEST_CASE("users who share a pilot are told apart, alike on any number of threads")
{
    for (const Method method : { Method::adaptive, Method::ic_pccm }) {
        LinkConfig config = config_for(lattice(1, 128), method, 3);
        Chain one(config);
        config.threads = 3;
        Chain three(config);
        for (int frame = 0; frame < 4; ++frame) {
            for (Chain* chain : { &one, &three }) {
                chain->draw(frame > 1);
                chain->estimate();
            }
            CHECK(nmse(one.uplink_estimate, one.uplink) < Chain::noise_power / 2);
            CHECK(one.uplink_estimate == three.uplink_estimate);
            CHECK(one.downlink_estimate == three.downlink_estimate);
        }
    }
}

TEST_CASE("threads may plan their transforms at the same time")
{
    std::vector<double> errors(8, 1);
    std::vector<std::thread> threads;
    for (int i = 0; i < int(errors.size()); ++i) {
        threads.emplace_back([i, &errors] {
            Chain chain(config_for(lattice(1, 33 + 7 * i), Method::adaptive, 1));
            chain.draw();
            chain.estimate();
            errors[i] = nmse(chain.uplink_estimate, chain.uplink);
        });
    }
    for (auto& thread : threads)
        thread.join();
    for (const double error : errors)
        CHECK(error < Chain::noise_power);
}

TEST_CASE("paths are found between samples")
{
    constexpr int antennas = 4, subcarriers = 60, paths = 4;
    constexpr float true_delays[] = { -0.113f, 0.0421f };
    LinkConfig config = config_for(lattice(1, antennas), Method::adaptive, 1);
    config.paths = paths;
    std::vector<cfloat> ls(antennas * subcarriers), gains(paths * antennas), response(ls.size());
    for (std::size_t i = 0; i < ls.size(); ++i)
        for (const double delay : true_delays)
            ls[i] += cfloat(std::polar(1.0, 9 * delay * (i / subcarriers) -
                                                2 * pi * delay * (i % subcarriers)));

    PathResolver resolver(Link(config), subcarriers);
    RowInfo user, rows[paths];
    user.noise_power = 1e-3f;
    float delays[paths];
    resolver.resolve({ &user, 1 }, ls.data(), rows, gains.data(), delays);
    resolver.combine({ &user, 1 }, ls.data(), rows, gains.data(), delays, response.data());
    CHECK(std::abs(delays[0] - true_delays[0]) < 1e-4);
    CHECK(std::abs(delays[1] - true_delays[1]) < 1e-4);
    CHECK(std::isnan(delays[2]));
    CHECK(nmse(response, ls) < 1e-4);
}

TEST_CASE("a link refuses more beams than antennas")
{
    LinkConfig config = config_for(lattice(1, 8), Method::adaptive, 1);
    config.beams = 9;
    CHECK_THROWS_WITH(Link{ config }, "beams must be from 1 to the 8 active antennas, not 9");
}
