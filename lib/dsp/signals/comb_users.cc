// SPDX-License-Identifier: GPL-3.0-or-later
#include "signals/comb_users.h"

#include <utility>

namespace gr::ccm::dsp {

namespace {
constexpr float least_delay = 0.2f, weak_share = 0.3f;
//! No channel fades within so many symbols.
constexpr int close_symbols = 3;
//! A leak explains this share of the weaker user's power. One of 2% of a subcarrier is -25 dB.
constexpr float leaked_share = 0.7f, usual_leak = 1e-3f;
} // namespace

CombUsers::CombUsers(CombFit& fit)
    : d_fit(fit),
      d_fft(Fft::fast_size(fit.size * 3 / 2)),
      d_delays(fit.channels, fit.size, least_delay),
      d_turns(fit.channels),
      d_response(std::size_t(fit.channels) * fit.size),
      d_ramp(fit.size),
      d_padded(d_fft.size()),
      d_transform(d_fft.size()),
      d_mask(d_fft.size()),
      d_levels(fit.channels)
{
    for (const CombUser& user : fit.comb.users)
        d_users.push_back({ user, int(user.despreading.size()) / fit.segments, {}, {} });
}

void CombUsers::decode(User& user)
{
    user.gains.assign(user.runs * run_size(), 0);
    user.noise_gain =
        energy(user.despreading.data(), int(user.despreading.size())) / float(user.runs);
    for (int at = 0; at < int(user.despreading.size()); ++at) {
        const int run = at / d_fit.segments, segment = at % d_fit.segments;
        for (int path = 0; path < paths() && user.despreading[at] != 0.0f; ++path)
            for (int m = 0; m < d_fit.channels && owns(user, path); ++m)
                user.gains[run * run_size() + m * paths() + path] +=
                    user.despreading[at] * d_fit.gains(path)[segment * d_fit.channels + m];
    }
}

void CombUsers::take_back_leak(User& strong, User& weak)
{
    const int size = int(strong.gains.size());
    const float own = energy(strong.gains.data(), size), other = energy(weak.gains.data(), size);
    if (!(own > 0))
        return;
    const cfloat leak = dot(strong.gains.data(), weak.gains.data(), size) / own;
    float noise = 0;
    for (int path = 0; path < paths(); ++path)
        noise += owns(weak, path) ? d_fit.gain_noise(path) * weak.noise_gain : 0;
    const float estimates = float(weak.runs * d_fit.channels), copy = power_of(leak) * own;
    // A steady turn leaks in quadrature, or else by the square of its angle.
    const bool plausible = std::abs(leak.real()) < 0.25f * std::abs(leak) || std::abs(leak) < 0.1f;
    if (!plausible || own < 2 * other || copy < leaked_share * (other - noise * estimates)) {
        // The leaks between two users of about equal power cancel in their correlation.
        const bool hidden = own < 4 * other && other < 4 * own;
        weak.leak += std::min(hidden ? 1 : power_of(leak.imag()), usual_leak) * own / estimates;
        return;
    }
    add_scaled(weak.despreading.data(), -leak, strong.despreading.data(),
               int(weak.despreading.size()));
    scale(strong.despreading.data(), std::sqrt(1 + power_of(leak)), int(strong.despreading.size()));
    weak.leak += 0.1f * copy / estimates;
    decode(weak);
    decode(strong);
}

bool CombUsers::is_present(const User& user) const
{
    for (int path = 0; path < paths(); ++path) {
        const float own = sum_of(user.runs * d_fit.channels, [&](int row) {
            return power_of(user.gains[row * paths() + path]);
        });
        if (d_fit.stands_out(path, own / user.noise_gain, user.runs))
            return true;
    }
    return false;
}

float CombUsers::align_runs(const User& user)
{
    const int size = run_size();
    d_phases.assign(user.runs, 1);
    d_mean.assign(user.gains.begin(), user.gains.begin() + size);
    for (int run = 1; run < user.runs; ++run) {
        const cfloat* gains = row_of(user.gains.data(), run, size);
        d_phases[run] = std::polar(1.0f, -std::arg(dot(d_mean.data(), gains, size)));
        add_scaled(d_mean.data(), d_phases[run], gains, size);
    }
    scale(d_mean.data(), 1 / float(user.runs), size);
    float change = 0;
    for (int path = 0; path < paths() && user.runs > 1; ++path) {
        if (!owns(user, path))
            continue;
        const float noise = d_fit.gain_noise(path) * user.noise_gain;
        float scatter = 0;
        for (int run = 0; run < user.runs; ++run)
            for (int m = 0; m < d_fit.channels; ++m)
                scatter +=
                    power_of(d_phases[run] * gain(user, run, m, path) - d_mean[m * paths() + path]);
        const double terms = (user.runs - 1) * d_fit.channels;
        if (scatter < gamma_quantile(terms, 7) * noise)
            continue;
        change += (scatter - float(terms) * noise) / float(user.runs * d_fit.channels) *
                  d_fit.noise / (d_fit.gain_noise(path) * float(d_fit.grid.subcarriers.size()));
        for (int m = 0; m < d_fit.channels; ++m)
            d_mean[m * paths() + path] = 0;
        for (int run = 0; run < user.runs; ++run) {
            cfloat overlap = 0;
            for (int m = 0; m < d_fit.channels; ++m)
                overlap += std::conj(gain(user, 0, m, path)) * gain(user, run, m, path);
            const cfloat factor = std::polar(1 / float(user.runs), -std::arg(overlap));
            for (int m = 0; m < d_fit.channels; ++m)
                d_mean[m * paths() + path] += factor * gain(user, run, m, path);
        }
    }
    return change;
}

float CombUsers::add_residual(const User& user)
{
    const int size = d_fit.size, places = d_fft.size();
    float noise_gain = 0;
    for (int segment = 0; segment < d_fit.segments; ++segment) {
        cfloat weight = 0;
        for (int run = 0; run < user.runs; ++run)
            weight +=
                d_phases[run] * user.despreading[run * d_fit.segments + segment] / float(user.runs);
        add_scaled(d_response.data(), weight, d_fit.residual(segment), int(d_response.size()));
        noise_gain += power_of(weight);
    }
    for (int i = 0; i < places; ++i)
        d_mask[i] =
            float(d_fit.windows.holds(user.design.window, double(i) / places)) / float(places);
    for (int m = 0; m < d_fit.channels && std::count(d_mask.begin(), d_mask.end(), 0.0f); ++m) {
        cfloat* own = row_of(d_response.data(), m, size);
        std::fill(std::copy_n(own, size, d_padded.begin()), d_padded.end(), 0);
        d_fft.inverse(d_padded, d_transform);
        multiply(d_transform.data(), d_mask.data(), d_padded.data(), places);
        d_fft.forward(d_padded, d_transform);
        std::copy_n(d_transform.begin(), size, own);
    }
    return noise_gain;
}

void CombUsers::add_paths(const User& user)
{
    for (int path = 0; path < paths(); ++path) {
        if (!owns(user, path))
            continue;
        d_fit.ramp(d_fit.paths[path].delay, d_ramp.data());
        for (int m = 0; m < d_fit.channels; ++m)
            add_scaled(row_of(d_response.data(), m, d_fit.size), d_mean[m * paths() + path],
                       d_ramp.data(), d_fit.size);
    }
}

void CombUsers::inspect_chains(const User& user, Measurement& found)
{
    int strongest = 0, standing_out = 0;
    for (int path = 0; path < paths(); ++path) {
        standing_out += owns(user, path) && d_fit.paths[path].stands_out;
        if (owns(user, path) &&
            (!owns(user, strongest) || d_fit.paths[path].power > d_fit.paths[strongest].power))
            strongest = path;
    }
    const float noise = d_fit.gain_noise(strongest) * user.noise_gain;
    const int apart = d_fit.comb.symbols.back() - d_fit.comb.symbols.front();
    bool turned = false;
    if (user.runs > 1) {
        d_turns.compare(user.gains.data(), row_of(user.gains.data(), user.runs - 1, run_size()),
                        paths(), noise);
        // Doppler moves the magnitudes as much as the phases.
        turned = (d_turns.two_groups ||
                  (d_fit.channels == 2 && (standing_out > 1 || apart <= close_symbols))) &&
                 std::abs(d_turns.shape_loss) + d_turns.gain_loss < 0.05f * d_turns.loss;
    }
    const float samples = float(d_fit.grid.fft_size * apart);
    for (int m = 0; m < d_fit.channels; ++m)
        d_levels[m] = energy(&d_mean[m * paths()], paths());
    mark_silent(d_levels, noise * float(std::max(standing_out, 1)), found);
    // A short delay may hide among other users, and a long one is cut out of the user's window.
    const bool shared = d_users.size() > 1;
    const bool is_cut = d_fit.windows.followed(user.design.window).error > 0 ||
                        std::count(found.silent.begin(), found.silent.end(), true) > 0;
    const float value_noise = noise / d_fit.gain_noise(strongest) * d_fit.noise / float(user.runs);
    const bool whole =
        !(shared && d_delays.measure(d_response.data(), value_noise)) && (!shared || is_cut);
    if (whole)
        d_delays.measure(d_fit.responses(0));
    for (int m = 0; m < d_fit.channels; ++m) {
        // Where a user has a null, another one's path is the strongest.
        const double delay = d_fit.paths[strongest].delay - d_delays.shift(m);
        const bool anothers =
            whole && std::any_of(d_users.begin(), d_users.end(), [&](const User& other) {
                return other.design.window != user.design.window &&
                       d_fit.windows.holds(other.design.window, delay);
            });
        if (!anothers)
            found.chains[m].delay_samples =
                -d_delays.shift(m) * float(d_fit.grid.fft_size) / float(d_fit.step);
        float left = 0;
        for (int segment = 0; segment < d_fit.segments; ++segment)
            left += energy(row_of(d_fit.residual(segment), m, d_fit.size), d_fit.size);
        found.chains[m].noise_floor =
            noise_floor(left, d_fit.segments * (int(d_fit.grid.subcarriers.size()) - paths()));
        if (turned)
            found.chains[m].offset_hz = d_turns.turn(m) / (2 * float(pi) * samples);
    }
}

//! A chain that is off by a subcarrier has the pilots between the comb's teeth, and no other has.
void CombUsers::name_shifted_chains(SignalEstimator::Channels frame, Measurement& found)
{
    const float most = maximum(d_levels.data(), d_fit.channels);
    const float noise = d_fit.noise / float(d_fit.grid.subcarriers.size());
    const auto is_weak = [&](int m) { return d_levels[m] < weak_share * most; };
    // Another comb's user would be there too, and may fade on the other chains.
    for (int side = -1; side <= 1 && d_fit.step > 1 && d_fit.grid.combs.size() == 1; side += 2) {
        float elsewhere = unknown;
        for (int m = 0; m < d_fit.channels; ++m) {
            const float beside = is_weak(m) ? d_fit.power_beside(frame[m], side) : 0;
            if (beside <= std::max(d_levels[m], 0.1f * most) + 20 * noise)
                continue;
            const bool is_first = std::isnan(elsewhere);
            for (int other = 0; other < d_fit.channels && is_first; ++other)
                if (!is_weak(other))
                    elsewhere = std::fmax(elsewhere, d_fit.power_beside(frame[other], side));
            if (elsewhere < 0.01f * beside + 10 * noise)
                found.chains[m].offset_hz = float(side) / float(d_fit.grid.fft_size);
        }
    }
}

void CombUsers::estimate(SignalEstimator::Channels frame, Measurement& found, bool& inspected)
{
    for (User& user : d_users) {
        user.despreading.assign(user.design.despreading.begin(), user.design.despreading.end());
        user.leak = 0;
        decode(user);
    }
    for (User& strong : d_users)
        for (User& weak : d_users)
            if (&strong != &weak && strong.design.window == weak.design.window &&
                strong.runs == weak.runs)
                take_back_leak(strong, weak);

    const std::vector<int>& subcarriers = d_fit.grid.subcarriers;
    const int count = int(subcarriers.size()), values = d_fit.channels * count;
    for (const User& user : d_users) {
        ReceivedFrame::User& own = found.users[user.design.user];
        const DelayWindows::Window& window = d_fit.windows.followed(user.design.window);
        own.fault = !is_present(user)     ? Fault::absent
                    : window.out_of_reach ? Fault::misaligned
                                          : Fault::none;
        if (own.fault)
            continue;
        const float change = align_runs(user);
        std::fill(d_response.begin(), d_response.end(), 0);
        const float error = d_fit.noise * add_residual(user);
        add_paths(user);
        if (!std::exchange(inspected, true)) {
            inspect_chains(user, found);
            name_shifted_chains(frame, found);
        }
        phase_ramp(0, 2 * pi * user.design.delay, d_ramp.data(), d_fit.size);
        cfloat* out = row_of(found.values.data(), user.design.user, values);
        for (int k = 0; k < count; ++k)
            for (int m = 0, place = subcarriers[k] / d_fit.step; m < d_fit.channels; ++m)
                out[m * count + k] = d_response[m * d_fit.size + place] * d_ramp[place];

        const float passed = error * d_fit.interference_share * sum(d_mask.data(), d_fft.size());
        const float power = energy(out, values) / float(values);
        own.noise_power = error * (1 - d_fit.interference_share);
        own.interference_power = passed + d_fit.spur_power + window.error + change + user.leak;
        own.centre = (d_fit.bin_of(0) + subcarriers.back() / 2.0 - d_fit.grid.fft_size / 2) /
                     d_fit.grid.fft_size;
        own.fault = passed > power / 2         ? Fault::drowned
                    : window.error > power / 2 ? Fault::overlapped
                                               : Fault::none;
    }
}

} // namespace gr::ccm::dsp
