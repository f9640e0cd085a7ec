// SPDX-License-Identifier: GPL-3.0-or-later
// What a DelaySearch tells of the noise.
#include "wideband/delay_search.h"

#include <utility>

namespace gr::ccm::dsp {

using linalg::view;

namespace {
// Empirical: see docs/method.md#constants.
constexpr int floor_rounds = 6, run_length = 6, longest_run_step = 4;
constexpr float bound_margin = 1.2f;
//! Of the delays, that must be far from all paths to show the noise.
constexpr float least_far_share = 0.25f;
} // namespace

//! A gap spreads each path over all delays, so the paths are taken out first, ever more of them.
float DelaySearch::noise_floor(const cfloat* response)
{
    float floor = floor_of(response);
    for (int round = 0; round < floor_rounds && d_used_count < d_extent; ++round) {
        const int count = find(response, floor, d_delays.data());
        std::copy_n(d_residual.begin(), size(), d_left.begin());
        const float before = std::exchange(floor, floor_of(d_left.data()) * float(d_used_count) /
                                                      float(std::max(d_used_count - count, 1)));
        if (floor > 0.8f * before)
            break;
    }
    const float bound = d_used_count < d_extent ? noise_bound(response) : floor;
    return floor > bound_margin * bound ? bound : floor;
}

//! More paths than are fitted still leave the least eigenvalue of short runs of subcarriers alone.
float DelaySearch::noise_bound(const cfloat* response)
{
    std::array<cfloat, run_length * run_length> covariance{};
    std::array<float, run_length> eigenvalues;
    int runs = 0;
    for (int step = 1; step <= longest_run_step && runs == 0; ++step) {
        for (int first = 0; first + (run_length - 1) * step < d_subcarriers; ++first) {
            bool whole = true;
            for (int i = 0; i < run_length; ++i)
                whole &= bool(d_used[first + i * step]);
            for (int m = 0; m < d_antennas && whole; ++m) {
                const cfloat* run = row_of(response, m, d_subcarriers) + first;
                for (int at = 0; at < run_length * run_length; ++at)
                    covariance[at] +=
                        run[at % run_length * step] * std::conj(run[at / run_length * step]);
            }
            runs += whole * d_active;
        }
    }
    if (runs < 4 * run_length)
        return std::numeric_limits<float>::infinity();
    linalg::eigen_decompose(view(covariance.data(), run_length, run_length), eigenvalues.data());
    // Among noise alone, the least lies at Marchenko and Pastur's edge.
    const float edge = 1 - std::sqrt(float(run_length) / float(runs));
    return std::max(eigenvalues.back(), 1e-7f * eigenvalues[0]) / (float(runs) * edge * edge);
}

float DelaySearch::floor_of(const cfloat* response)
{
    std::copy_n(response, size(), d_residual.begin());
    for (int m = 0; m < d_antennas; ++m)
        multiply_by(row_of(d_residual.data(), m, d_subcarriers), d_taper.data(), d_subcarriers);
    profile(d_residual.data());
    const auto median = d_profile.begin() + d_fft.size() / 2;
    std::nth_element(d_profile.begin(), median, d_profile.end());
    // The median of a sum of n unit exponentials is about n - 1/3.
    return *median /
           (dot(d_taper.data(), d_taper.data(), d_subcarriers) * (float(d_active) - 1 / 3.0f));
}

DelaySearch::Surroundings DelaySearch::surroundings(const float* delays, int count)
{
    profile(d_residual.data());
    const int places = d_fft.size();
    const float total = sum(d_profile.data(), places);
    float near = 0;
    int taken = 0;
    for (int path = 0; path < count; ++path) {
        const int middle = int(std::lround(delays[path] * float(places))) % places + places;
        for (const int offset : d_near) {
            float& power = d_profile[(middle + offset) % places];
            taken += power >= 0;
            near += std::max(std::exchange(power, -1), 0.0f);
        }
    }
    const float values = float(d_active * d_used_count),
                others = values * float(places - taken) / float(places);
    return { near / float(places), std::max(values - others - float(d_active * count), 0.0f),
             others > least_far_share * values ? (total - near) / (float(places) * others)
                                               : unknown,
             others };
}

} // namespace gr::ccm::dsp
