// SPDX-License-Identifier: GPL-3.0-or-later
#include "chains/phase_pattern.h"

namespace gr::ccm::dsp {

namespace {

//! Standard deviations of the phase that are allowed on top of the tolerance.
constexpr float phase_margin = 3;
//! With more variance than this in its phases, a user says nothing about them.
constexpr float useless_variance = 0.16f;
//! Multipath is ruled out below this chance: for any user, and for one who was planar just now.
constexpr double lasting_chance = 1e-3, sudden_chance = 1e-2;
constexpr int frames_per_diagnosis = 8;

float allowed(float variance, float tolerance)
{
    return tolerance + phase_margin * std::sqrt(variance);
}

} // namespace

PhasePattern::PhasePattern(const DirectionGrid& grid, int users)
    : d_grid(grid),
      d_patterns_differ(grid.array().elements().differ()),
      d_fit(grid),
      d_multipath(grid),
      d_users(users, { CommonWave(grid.antennas()) }),
      d_ratio(grid.antennas())
{
}

void PhasePattern::forget()
{
    for (User& user : d_users) {
        user.wave.forget();
        user.planar = false;
    }
    d_fault.clear();
}

bool PhasePattern::rules_out_multipath(const cfloat* wave,
                                       float variance,
                                       double chance,
                                       float tolerance)
{
    return !d_patterns_differ && d_multipath.chance(wave, d_fit.misfit_of(wave)) < chance &&
           !d_multipath.explains(wave, variance, tolerance);
}

bool PhasePattern::have_the_same_errors(const CommonWave& first,
                                        const CommonWave& second,
                                        float tolerance)
{
    const int antennas = d_grid.antennas(), active = d_grid.active_antennas();
    const cfloat *a = first.vector(), *b = second.vector();
    if (d_patterns_differ ||
        power_of(dot(a, b, antennas)) > 0.5f * energy(a, antennas) * energy(b, antennas))
        return false;
    volk_32fc_x2_multiply_conjugate_32fc(d_ratio.data(), a, b, antennas);
    const double ratio =
        d_fit.misfit_of(d_ratio.data()) / std::min(d_fit.misfit_of(a), d_fit.misfit_of(b));
    return ratio < 0.1 &&
           active * std::pow(ratio, 0.5 * (active - 1 - d_fit.angles())) < lasting_chance &&
           !d_multipath.explains(a, first.variance(), tolerance);
}

void PhasePattern::add(int index, const cfloat* y, float noise, bool moved, float tolerance)
{
    User& user = d_users[index];
    const float power = energy(y, d_grid.antennas()) / float(d_grid.active_antennas());
    const float variance = noise / (2 * power);
    // In a channel that fades too fast for a reference, the mean would hide a jump for some frames.
    if (user.planar && moved && variance < useless_variance &&
        !d_fit.fits(y, allowed(variance, tolerance)) &&
        rules_out_multipath(y, variance, sudden_chance, tolerance))
        user.wave.forget();
    user.wave.follow(y, power, noise);
    user.received = true;
}

PhasePattern::Verdict PhasePattern::judge(float tolerance)
{
    const CommonWave *not_planar = nullptr, *faulty = nullptr;
    bool planar = false;
    for (User& user : d_users) {
        const CommonWave& wave = user.wave;
        if (!std::exchange(user.received, false) || !(wave.variance() < useless_variance))
            continue;
        const double chance = user.planar || d_fault ? sudden_chance : lasting_chance;
        user.planar = d_fit.fits(wave.vector(), allowed(wave.variance(), tolerance));
        planar |= user.planar && allowed(wave.variance(), tolerance) < 2 * tolerance;
        if (user.planar || faulty)
            continue;
        if (rules_out_multipath(wave.vector(), wave.variance(), chance, tolerance) ||
            (not_planar && have_the_same_errors(*not_planar, wave, tolerance)))
            faulty = &wave;
        not_planar = &wave;
    }
    const bool due = ++d_frames % frames_per_diagnosis == 0;
    if (planar || !faulty)
        d_fault.clear();
    else if (!d_fault || due)
        d_fit.diagnose(faulty->vector(), allowed(faulty->variance(), tolerance), d_fault);
    if (not_planar && !planar)
        d_fit.misfit_of((faulty ? faulty : not_planar)->vector());
    return { planar, not_planar && !planar };
}

} // namespace gr::ccm::dsp
