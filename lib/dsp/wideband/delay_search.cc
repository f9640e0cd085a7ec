// SPDX-License-Identifier: GPL-3.0-or-later
#include "wideband/delay_search.h"

#include <utility>

namespace gr::ccm::dsp {

using linalg::view;

namespace {
// Empirical: see docs/method.md#constants.
//! In units of 1 / bandwidth. Closer paths would amplify each other's noise.
constexpr double least_separation = 0.5;
constexpr int refinement_rounds = 2, floor_rounds = 6;
constexpr int run_length = 6, longest_run_step = 4;
constexpr float bound_margin = 1.2f;
} // namespace

DelaySearch::DelaySearch(int antennas, int active_antennas, int subcarriers, int paths)
    : d_antennas(antennas),
      d_active(active_antennas),
      d_subcarriers(subcarriers),
      d_paths(std::min(paths, std::max(1, subcarriers / 2))),
      d_fft(Fft::fast_size(4 * subcarriers)),
      d_padded(d_fft.size()),
      d_transform(d_fft.size()),
      d_residual(std::size_t(antennas) * subcarriers),
      d_ramps(paths * subcarriers),
      d_gains(paths * antennas),
      d_gram(paths * paths),
      d_inverse(paths * paths),
      d_matched(std::max(paths, 3) * antennas),
      d_ramp(3 * subcarriers),
      d_profile(d_fft.size()),
      d_taper(subcarriers),
      d_weights(subcarriers),
      d_delays(paths),
      d_left(d_residual.size())
{
    set_used(std::vector<char>(subcarriers, true));
}

void DelaySearch::set_used(const std::vector<char>& used)
{
    if (used == d_used)
        return;
    d_used = used;
    d_used_count = int(std::count(used.begin(), used.end(), true));
    const int first = int(std::find(used.begin(), used.end(), true) - used.begin());
    d_extent = int(used.rend() - std::find(used.rbegin(), used.rend(), true)) - first;
    for (int n = 0; n < d_subcarriers; ++n) {
        d_weights[n] = float(used[n]);
        d_taper[n] =
            used[n] ? float(std::pow(std::sin(pi * (n - first + 1) / (d_extent + 1)), 2)) : 0;
    }
}

//! The conjugate of a path's response, which is what the fits multiply by.
void DelaySearch::ramp(double delay, cfloat* out) const
{
    phase_ramp(-pi * delay * (d_subcarriers - 1), 2 * pi * delay, out, d_subcarriers);
    if (d_used_count < d_subcarriers)
        multiply_by(out, d_weights.data(), d_subcarriers);
}

void DelaySearch::profile(const cfloat* response)
{
    std::fill(d_profile.begin(), d_profile.end(), 0);
    for (int m = 0; m < d_antennas; ++m) {
        std::copy_n(row_of(response, m, d_subcarriers), d_subcarriers, d_padded.begin());
        d_fft.inverse(d_padded, d_transform);
        for (int i = 0; i < d_fft.size(); ++i)
            d_profile[i] += power_of(d_transform[i]);
    }
}

//! A gap spreads each path over all delays, so the paths are taken out first, ever more of them.
float DelaySearch::noise_floor(const cfloat* response)
{
    float floor = floor_of(response);
    for (int round = 0; round < floor_rounds && d_used_count < d_extent; ++round) {
        const int count = find(response, floor, d_delays.data());
        d_left = d_residual;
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
    std::copy_n(response, d_residual.size(), d_residual.begin());
    for (int m = 0; m < d_antennas; ++m)
        multiply_by(row_of(d_residual.data(), m, d_subcarriers), d_taper.data(), d_subcarriers);
    profile(d_residual.data());
    const auto median = d_profile.begin() + d_fft.size() / 2;
    std::nth_element(d_profile.begin(), median, d_profile.end());
    // The median of a sum of n unit exponentials is about n - 1/3.
    return *median /
           (dot(d_taper.data(), d_taper.data(), d_subcarriers) * (float(d_active) - 1 / 3.0f));
}

void DelaySearch::add_path(const cfloat* gains, float delay, float factor, cfloat* response)
{
    ramp(-delay, d_ramp.data());
    for (int m = 0; m < d_antennas; ++m)
        add_scaled(row_of(response, m, d_subcarriers), factor * gains[m], d_ramp.data(),
                   d_subcarriers);
}

//! Newton steps towards the delay at which the residual has the most power.
double DelaySearch::refine(double delay, double reach)
{
    const auto matched = view(d_matched.data(), d_antennas, 3);
    const double start = delay;
    for (int step = 0; step < 3; ++step) {
        const auto ramps = view(d_ramp.data(), d_subcarriers, 3);
        ramp(-delay, ramps.data);
        for (int n = 0; n < d_subcarriers; ++n) {
            const float place = (float(n) - 0.5f * float(d_subcarriers - 1)) / float(d_subcarriers);
            ramps(n, 1) = place * ramps(n, 0);
            ramps(n, 2) = place * ramps(n, 1);
        }
        linalg::adjoint_times(view(d_residual.data(), d_subcarriers, d_antennas), ramps, matched);
        const double slope = dot(matched.column(0), matched.column(1), d_antennas).imag();
        const double curvature = dot(matched.column(0), matched.column(2), d_antennas).real() -
                                 energy(matched.column(1), d_antennas);
        if (!(curvature > 0))
            break;
        delay = std::clamp(delay + slope / curvature / (2 * pi * d_subcarriers), start - reach,
                           start + reach);
    }
    return std::remainder(delay, 1.0);
}

//! How far a path may move before it comes too close to another.
double DelaySearch::room_for(double delay, const float* delays, int count, int skipped) const
{
    double room = 0.25 / d_extent;
    for (int path = 0; path < count; ++path)
        if (path != skipped)
            room = std::min(room, std::abs(std::remainder(delay - delays[path], 1.0)) -
                                      least_separation / d_extent);
    return room;
}

float DelaySearch::fit(const cfloat* response, const float* delays, int count)
{
    const auto ramps = view(d_ramps.data(), d_subcarriers, count);
    const auto gram = view(d_gram.data(), count, count),
               inverse = view(d_inverse.data(), count, count);
    const auto matched = view(d_matched.data(), d_antennas, count),
               gains = view(d_gains.data(), d_antennas, count);
    for (int path = 0; path < count; ++path)
        ramp(-delays[path], ramps.column(path));
    linalg::adjoint_times(ramps, ramps, gram);
    linalg::add_to_diagonal(gram, 1e-5f * float(d_used_count));
    std::fill_n(inverse.data, count * count, 0);
    linalg::add_to_diagonal(inverse, 1);
    if (linalg::cholesky(gram))
        linalg::cholesky_solve(gram, inverse);
    linalg::adjoint_times(view(response, d_subcarriers, d_antennas), ramps, matched);
    linalg::multiply(matched, inverse, gains);
    volk_32fc_conjugate_32fc(gains.data, gains.data, count * d_antennas);

    std::copy_n(response, d_residual.size(), d_residual.begin());
    for (int path = 0; path < count; ++path)
        add_path(gains.column(path), delays[path], -1, d_residual.data());
    return energy(d_residual.data(), int(d_residual.size()));
}

int DelaySearch::find(const cfloat* response, float noise_power, float* delays)
{
    // Noise passes this at any delay in about one frame of a hundred.
    const double nats = std::log(100.0 * d_fft.size());
    const double noise_peak =
        (d_active + std::sqrt(2 * d_active * nats) + 0.7 * nats) * noise_power;
    const double threshold =
        d_used_count * std::max(noise_peak, 1e-9 * energy(response, int(d_residual.size())));
    std::copy_n(response, d_residual.size(), d_residual.begin());
    int count = 0;
    while (count < std::min(d_paths, std::max(d_used_count / 2, 1))) {
        profile(d_residual.data());
        for (int i = 0; i < d_fft.size(); ++i)
            if (room_for(double(i) / d_fft.size(), delays, count, -1) < 0)
                d_profile[i] = 0;
        const int peak = argmax(d_profile.data(), d_fft.size());
        if (count > 0 && d_profile[peak] <= threshold)
            break;
        const double delay = double(peak) / d_fft.size();
        delays[count] = float(refine(delay, room_for(delay, delays, count, -1)));
        fit(response, delays, ++count);
        for (int turn = 0; count > 1 && turn < refinement_rounds * count; ++turn) {
            const int path = turn % count;
            add_path(row_of(d_gains.data(), path, d_antennas), delays[path], 1, d_residual.data());
            delays[path] = float(
                refine(delays[path], std::max(0.0, room_for(delays[path], delays, count, path))));
            fit(response, delays, count);
        }
    }
    std::sort(delays, delays + count);
    return count;
}

} // namespace gr::ccm::dsp
