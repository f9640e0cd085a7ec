// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/beamformer.h>
#include <gnuradio/ccm/dsp/downlink_mmse.h>
#include <gnuradio/ccm/dsp/uplink_chain.h>

#include <random>
#include <vector>

using namespace gr::ccm::dsp;

constexpr double uplink_hz = 2e9, downlink_hz = 2.1e9;
constexpr double half_wave_m = speed_of_light / uplink_hz / 2;

inline std::vector<Vec3> lattice(int rows, int columns)
{
    std::vector<Vec3> positions;
    for (int m = 0; m < rows * columns; ++m)
        positions.push_back({ 0, m % columns * half_wave_m, m / columns * half_wave_m });
    return positions;
}

inline std::vector<Vec3> circle(int antennas)
{
    std::vector<Vec3> positions;
    for (int m = 0; m < antennas; ++m) {
        const auto point = std::polar(antennas * half_wave_m / (2 * pi), 2 * pi * m / antennas);
        positions.push_back({ point.real(), point.imag(), 0 });
    }
    return positions;
}

inline LinkConfig config_for(std::vector<Vec3> positions_m, Method method, int users)
{
    LinkConfig config;
    config.positions_m = std::move(positions_m);
    config.uplink_hz = uplink_hz;
    config.downlink_hz = downlink_hz;
    config.method = method;
    config.users = users;
    return config;
}

inline double nmse(const std::vector<cfloat>& estimate, const std::vector<cfloat>& truth)
{
    double error = 0, power = 0;
    for (std::size_t i = 0; i < truth.size(); ++i) {
        error += std::norm(estimate[i] - truth[i]);
        power += std::norm(truth[i]);
    }
    return error / power;
}

//! Every stage of a link, on users that are one ray each, 25° apart.
struct Chain {
    static constexpr float noise_power = 0.05f;

    explicit Chain(const LinkConfig& config) : link(config) {}

    static double azimuth_deg(int user) { return -30 + 25 * user; }

    cfloat noise() { return std::sqrt(noise_power / 2) * cfloat(normal(random), normal(random)); }

    void draw(bool shared_pilot = false)
    {
        for (int user = 0; user < users; ++user) {
            const double azimuth = azimuth_deg(user) * degree, phase = normal(random);
            for (int m = 0; m < antennas; ++m) {
                const Vec3& at = link.config().positions_m[m];
                const double delay_s =
                    (at[0] * std::cos(azimuth) + at[1] * std::sin(azimuth)) / speed_of_light;
                const int i = user * antennas + m;
                uplink[i] = std::polar(1.0, phase + 2 * pi * uplink_hz * delay_s);
                downlink[i] = std::polar(1.0, 2 * pi * downlink_hz * delay_s);
                ls[i] = uplink[i] + noise();
            }
            rows[user] = {};
            rows[user].pilot = shared_pilot ? 0 : user;
            rows[user].noise_power = noise_power;
        }
        for (int i = antennas; shared_pilot && i < users * antennas; ++i)
            ls[i % antennas] += uplink[i];
        for (int i = antennas; shared_pilot && i < users * antennas; ++i)
            ls[i] = ls[i % antennas];
    }

    void estimate()
    {
        chain.process({ rows.data(), users }, ls.data(), bearings.data(), pas.data(),
                      uplink_estimate.data());
        beamformer.process({ rows.data(), users }, pas.data(), trained.data(), beams.data(),
                           eigenvalues.data());
        for (int i = 0; i < users * count; ++i) {
            feedback[i] = noise();
            for (int sender = 0; sender < users; ++sender)
                for (int m = 0; m < antennas && rows[sender].pilot == rows[i / count].pilot; ++m)
                    feedback[i] += std::conj(beams[(sender * count + i % count) * antennas + m]) *
                                   downlink[i / count * antennas + m];
        }
        mmse.process({ trained.data(), users }, { pas.data(), beams.data(), eigenvalues.data() },
                     feedback.data(), noise_powers.data(), downlink_estimate.data());
    }

    const Link link;
    const int users = link.users(), antennas = link.antennas(), count = link.beams();
    UplinkChain chain{ link };
    Beamformer beamformer{ link };
    DownlinkMmse mmse{ link };
    std::mt19937 random;
    std::normal_distribution<float> normal;

    std::vector<RowInfo> rows = std::vector<RowInfo>(users), trained = rows;
    std::vector<Bearing> bearings = std::vector<Bearing>(users);
    std::vector<cfloat> uplink = std::vector<cfloat>(users * antennas), downlink = uplink,
                        ls = uplink;
    std::vector<cfloat> uplink_estimate = uplink, downlink_estimate = uplink;
    std::vector<cfloat> beams = std::vector<cfloat>(users * count * antennas);
    std::vector<cfloat> feedback = std::vector<cfloat>(users * count);
    std::vector<float> pas = std::vector<float>(users * link.cells());
    std::vector<float> eigenvalues = std::vector<float>(users * count);
    std::vector<float> noise_powers = std::vector<float>(users, noise_power);
};
