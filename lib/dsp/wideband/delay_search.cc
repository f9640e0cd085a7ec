// SPDX-License-Identifier: GPL-3.0-or-later
#include "wideband/delay_search.h"

#include <utility>

namespace gr::ccm::dsp {

using linalg::view;

namespace {
// Empirical: see docs/method.md#constants.
//! In units of 1 / bandwidth. Closer paths would amplify each other's noise.
constexpr double least_separation = 0.5;
//! In the same units: where the paths lie that were missed.
constexpr double near_reach = 3;
constexpr int most_steps = 4;
//! One round takes the peaks above this share of its strongest, whose side lobes are lower.
constexpr float peak_share = 0.15f;
} // namespace

DelaySearch::DelaySearch(int antennas, int active_antennas, int subcarriers, int paths, int frames)
    : d_frame_antennas(antennas),
      d_frame_active(active_antennas),
      d_subcarriers(subcarriers),
      d_paths(std::min(paths, std::max(1, subcarriers / 2))),
      d_antennas(antennas),
      d_active(active_antennas),
      d_fft(Fft::fast_size(subcarriers < 100 ? 4 * subcarriers : 2 * subcarriers)),
      d_padded(d_fft.size()),
      d_transform(d_fft.size()),
      d_residual(std::size_t(frames) * antennas * subcarriers),
      d_ramps(2 * paths * subcarriers),
      d_gains(paths * frames * antennas),
      d_gram(paths * paths),
      d_inverse(paths * paths),
      d_matched(2 * d_gains.size()),
      d_ramp(subcarriers),
      d_profile(d_fft.size()),
      d_taper(subcarriers),
      d_weights(subcarriers),
      d_delays(paths),
      d_left(std::size_t(antennas) * subcarriers),
      d_products(4 * paths * paths),
      d_coupling(2 * paths * paths),
      d_overlaps(paths * paths),
      d_curvature(paths * paths),
      d_steps(paths),
      d_trial(paths)
{
    d_near.reserve(d_fft.size());
    set_used(std::vector<char>(subcarriers, true));
}

void DelaySearch::set_frames(int frames)
{
    d_antennas = frames * d_frame_antennas;
    d_active = frames * d_frame_active;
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
    // Gaps give a path high lobes at other delays.
    std::copy(d_weights.begin(), d_weights.end(), d_padded.begin());
    d_fft.inverse(d_padded, d_transform);
    const int places = d_fft.size(),
              reach = int((near_reach - 0.5) * places / std::max(d_extent, 1));
    d_near.clear();
    for (int place = 0; place < places; ++place) {
        bool near = false;
        for (int i = place - reach; i <= place + reach && !near; ++i)
            near = power_of(d_transform[(i % places + places) % places]) >
                   0.3f * power_of(d_transform[0]);
        if (near)
            d_near.push_back(place);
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

void DelaySearch::add_paths(const cfloat* gains, int count, float factor, cfloat* response)
{
    for (int path = 0; path < count; ++path)
        for (int m = 0; m < d_antennas; ++m)
            d_matched[m * count + path] = factor * gains[path * d_antennas + m];
    linalg::add_product(view(d_ramps.data(), d_subcarriers, count),
                        view(d_matched.data(), count, d_antennas),
                        view(response, d_subcarriers, d_antennas));
}

void DelaySearch::shift(double delay, cfloat* response)
{
    ramp(-delay, d_ramp.data());
    for (int m = 0; m < d_antennas; ++m)
        multiply_by(row_of(response, m, d_subcarriers), d_ramp.data(), d_subcarriers);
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

float DelaySearch::project(const cfloat* response, const float* delays, int count, bool slopes)
{
    const int columns = slopes ? 2 * count : count;
    const auto ramps = view(d_ramps.data(), d_subcarriers, columns);
    for (int path = 0; path < count; ++path) {
        ramp(-delays[path], ramps.column(path));
        for (int n = 0; n < d_subcarriers && slopes; ++n)
            ramps(n, count + path) =
                ramps(n, path) *
                ((float(n) - 0.5f * float(d_subcarriers - 1)) / float(d_subcarriers));
    }
    const auto products = view(d_products.data(), columns, columns),
               matched = view(d_matched.data(), d_antennas, columns);
    const auto gram = view(d_gram.data(), count, count),
               inverse = view(d_inverse.data(), count, count);
    const auto gains = view(d_gains.data(), d_antennas, count);
    linalg::adjoint_times(ramps, ramps, products);
    for (int path = 0; path < count; ++path)
        std::copy_n(products.column(path), count, gram.column(path));
    linalg::add_to_diagonal(gram, 1e-5f * float(d_used_count));
    std::fill_n(inverse.data, count * count, 0);
    linalg::add_to_diagonal(inverse, 1);
    if (linalg::cholesky(gram))
        linalg::cholesky_solve(gram, inverse);
    // These are the conjugates of the matched outputs and of the gains.
    linalg::adjoint_times(view(response, d_subcarriers, d_antennas), ramps, matched);
    linalg::multiply(view(matched.data, d_antennas, count), inverse, gains);
    return dot(matched.data, gains.data, count * d_antennas).real();
}

float DelaySearch::step(float* delays, int count)
{
    const auto products = view(d_products.data(), 2 * count, 2 * count);
    const auto gains = view(d_gains.data(), d_antennas, count),
               overlaps = view(d_overlaps.data(), count, count);
    const auto coupling = view(d_coupling.data(), count, count),
               solved = view(coupling.column(count), count, count);
    const auto curvature = view(d_curvature.data(), count, count);
    for (int path = 0; path < count; ++path)
        std::copy_n(products.column(count + path), count, coupling.column(path));
    linalg::multiply(view(d_inverse.data(), count, count), coupling, solved);
    linalg::adjoint_times(gains, gains, overlaps);
    const auto projected = view(d_gram.data(), count, count);
    linalg::adjoint_times(coupling, solved, projected);
    for (int p = 0; p < count; ++p) {
        cfloat slope =
            dot(gains.column(p), row_of(d_matched.data(), count + p, d_antennas), d_antennas);
        for (int q = 0; q < count; ++q) {
            slope -= overlaps(p, q) * coupling(q, p);
            curvature(q, p) =
                ((products(count + q, count + p) - projected(q, p)) * overlaps(p, q)).real();
        }
        curvature(p, p) *= 1.01f;
        d_steps[p] = d_trial[p] = slope.imag();
    }
    if (!linalg::cholesky(curvature))
        return 0;
    linalg::cholesky_solve(curvature, view(d_steps.data(), count));
    const float gain = dot(d_steps.data(), d_trial.data(), count);
    for (int path = 0; path < count && std::isfinite(gain); ++path) {
        const double wanted = d_steps[path] / (2 * pi * d_subcarriers), reach = 0.3 / d_extent;
        const double moved = delays[path] + std::clamp(wanted, -reach, reach);
        const double room = room_for(moved, delays, count, path);
        const double allowed =
            room >= 0 ? reach : std::max(room_for(delays[path], delays, count, path), 0.0);
        delays[path] =
            float(std::remainder(delays[path] + std::clamp(wanted, -allowed, allowed), 1.0));
    }
    return gain;
}

float DelaySearch::fit(const cfloat* response, const float* delays, int count)
{
    project(response, delays, count, false);
    volk_32fc_conjugate_32fc(d_gains.data(), d_gains.data(), count * d_antennas);
    std::copy_n(response, size(), d_residual.begin());
    add_paths(d_gains.data(), count, -1, d_residual.data());
    return energy(d_residual.data(), size());
}

double
DelaySearch::lateness(const cfloat* response, const float* delays, const float* powers, int count)
{
    profile(response);
    const int places = d_fft.size();
    double late = 0, best = 0;
    for (int place = 0; place < places; ++place) {
        double match = 0;
        for (int path = 0; path < count; ++path)
            match += std::sqrt(
                powers[path] *
                double(d_profile[(place + places + std::lround(delays[path] * float(places))) %
                                 places]));
        if (match > best)
            best = match, late = double(place) / places;
    }
    const auto explained = [&](double trial) {
        for (int path = 0; path < count; ++path)
            d_trial[path] = float(delays[path] + trial);
        return project(response, d_trial.data(), count, false);
    };
    late = explained(0) > explained(late) ? 0 : late;
    for (const double width : { 0.25 / d_extent, 0.1 / d_extent })
        late += 2 * width *
                parabola_peak(explained(late - 2 * width), explained(late),
                              explained(late + 2 * width));
    return std::remainder(late, 1.0);
}

int DelaySearch::add_peaks(double threshold, float* delays, int count, int most)
{
    const int places = d_fft.size(), first = count;
    // A gap in the band raises the side lobes, which could then pass for paths.
    const float share = d_used_count < d_extent ? 1 : peak_share;
    while (count < most) {
        const int peak = argmax(d_profile.data(), places);
        const float power = d_profile[peak];
        if (count > 0 && power <= threshold)
            break;
        const auto at = [&](int offset) -> float& {
            return d_profile[(peak + offset + places) % places];
        };
        const double delay = std::remainder(
            (peak + parabola_peak(std::abs(at(-1)), power, std::abs(at(1)))) / places, 1.0);
        at(0) = -power;
        if (room_for(delay, delays, count, -1) < 0)
            continue;
        threshold = count == first ? std::max(threshold, double(share * power)) : threshold;
        delays[count++] = float(delay);
        for (int reach = std::min(7 * places / (4 * d_extent), places / 2), offset = -reach;
             offset <= reach; ++offset)
            at(offset) = -std::abs(at(offset));
    }
    return count;
}

int DelaySearch::find(const cfloat* response, float noise_power, float* delays, int most)
{
    most = std::min({ most, d_paths, std::max(d_used_count / 2, 1) });
    // Noise passes this at any delay in about one frame of a hundred.
    const double nats = std::log(400.0 * d_subcarriers);
    const double noise_peak = gamma_quantile(d_active, nats) * noise_power;
    const double least = 1e-9 * energy(response, size());
    const double threshold = d_used_count * std::max(noise_peak, least);
    std::copy_n(response, size(), d_residual.begin());
    int count = 0;
    while (count < most) {
        profile(d_residual.data());
        if (const int before = std::exchange(count, add_peaks(threshold, delays, count, most));
            count == before)
            break;
        for (int turn = 0; turn < most_steps; ++turn) {
            project(response, delays, count, true);
            // What is left after a step is a small share of what the step has gained.
            if (!(step(delays, count) > 10 * float(count) * std::max(noise_power, float(least))))
                break;
        }
        std::sort(delays, delays + count);
        fit(response, delays, count);
    }
    return count;
}

} // namespace gr::ccm::dsp
