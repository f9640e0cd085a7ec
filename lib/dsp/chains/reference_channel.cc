// SPDX-License-Identifier: GPL-3.0-or-later
#include "chains/reference_channel.h"

namespace gr::ccm::dsp {

namespace {

// Empirical, on the sweep of `benchmarks/run validity`.
//! A change is the chains' below this tail probability: a static user's step, and any other change.
constexpr double abrupt_chance = 0.02, usual_chance = 1e-3;
//! Below this one, the fault holds even after the user has moved on.
constexpr double certain_chance = 1e-7;
//! The smaller of A and P over their sum must be below this, for a static and for a moving user.
//! However many antennas there are, a few rays can give any larger ratio.
constexpr double static_limit = 0.2, moving_limit = 0.02;
//! The smaller of A and P must also be below this share of the channel's power.
constexpr double unchanged_share = 4e-3;
//! A change of direction leaves less than this share of P. A step of half the array leaves a sixth.
constexpr double straight_share = 0.04;
//! Noise passes the limit for any change once in e⁶ frames, and that for a sure one once in e⁹.
constexpr double change_nats = 6, sure_nats = 9;
//! The lengths of the two means. A longer reference would follow a slow drift.
constexpr int reference_frames = 16, recent_frames = 8;
//! A level is steady after so many frames, and a user who has moved is static again after so many.
constexpr int steady_frames = 3, moving_frames = 256;
//! From one frame to the next, no user's movement changes this share of the power on few antennas.
constexpr float step_share = 0.1f;
//! A change of the total power by more than this share, 1 dB, counts as a fade.
constexpr float faded_share = 0.015f;
constexpr float count_decay = 0.9f;

} // namespace

ReferenceChannel::ReferenceChannel(const DirectionGrid& grid)
    : d_grid(grid),
      d_shape(0.5 * (grid.active_antennas() - 1)),
      d_reference(grid.antennas(), reference_frames, false),
      d_recent(grid.antennas(), recent_frames, true),
      d_ratio(grid.antennas()),
      d_steps(grid.antennas())
{
}

void ReferenceChannel::forget()
{
    d_reference.forget();
    d_recent.forget();
    d_frames_at_level = 0;
    d_phase_steps = d_phase_step_share = 0;
}

bool ReferenceChannel::is_settled() const { return d_reference.frames() >= recent_frames; }

bool ReferenceChannel::exceeds_noise(double energy,
                                     double shape,
                                     const Difference& difference) const
{
    return energy > gamma_quantile(shape, sure_nats) * difference.noise;
}

double ReferenceChannel::noise_limit(const Difference& difference) const
{
    return gamma_quantile(2 * d_shape, change_nats) * difference.noise;
}

float ReferenceChannel::share_of(const Difference& difference) const
{
    const double beyond =
        difference.magnitudes + difference.phases - 2 * d_shape * difference.noise;
    const double share = std::clamp(
        beyond / std::max(difference.power - 2 * d_shape * difference.noise, 1e-37), 0.0, 1.0);
    // As an error of the same power: 2 − 2 cos, where the share is sin².
    return float(2 - 2 * std::sqrt(1 - share));
}

//! Whether most of this change came in one frame, to a user who was static.
bool ReferenceChannel::is_abrupt(const Difference& difference) const
{
    return is_static() && d_largest_step > 0.4f * share_of(difference);
}

//! The part of P that no change of the user's direction explains.
double ReferenceChannel::nonplanar_part(const cfloat* y,
                                        const MeanChannel& before,
                                        const Difference& difference,
                                        PlaneWaveFit& fit)
{
    volk_32fc_x2_multiply_conjugate_32fc(d_ratio.data(), y, before.values(), d_grid.antennas());
    return std::min(difference.phases,
                    fit.misfit_of(d_ratio.data()) * difference.power / d_grid.active_antennas());
}

bool ReferenceChannel::is_change_of_direction(double nonplanar,
                                              const Difference& difference,
                                              const PlaneWaveFit& fit) const
{
    const double shape = d_shape - 0.5 * fit.angles(), limit = straight_share * difference.phases;
    return shape > 0 && nonplanar - shape * difference.noise < limit &&
           3 * std::sqrt(shape) * difference.noise < limit;
}

//! Compares a frame with those just before it, notes any step or fade, and adds it to their mean.
void ReferenceChannel::track_steps(const cfloat* y, float noise, float tolerance, PlaneWaveFit& fit)
{
    d_phase_steps *= count_decay;
    d_phase_step_share *= 0.5f * (1 + count_decay);
    if (d_recent.frames() == 0)
        return d_recent.add(y, noise);
    const Difference step = d_recent.difference(y, noise);
    const bool at_level = !exceeds_noise(step.level, 0.5, step);
    d_fades = count_decay * d_fades + float(!at_level && step.level > faded_share * step.power);
    if (step.magnitudes + step.phases > noise_limit(step)) {
        // A user who walks or fades changes less than this from one frame to the next.
        const bool far =
            step.magnitudes + step.phases > step.power * tolerance * tolerance / (8 * d_shape + 4);
        d_largest_step = std::max(d_largest_step, far ? share_of(step) : 0);
        d_step_is_sure |= far && exceeds_noise(step.magnitudes + step.phases, 2 * d_shape, step);
        if (far && at_level && is_static() && !exceeds_noise(step.magnitudes, d_shape, step) &&
            !is_change_of_direction(nonplanar_part(y, d_recent, step, fit), step, fit)) {
            ++d_phase_steps;
            d_phase_step_share = std::max(d_phase_step_share, share_of(step));
        }
        d_recent.forget();
    } else {
        d_frames_at_level = at_level ? std::min(d_frames_at_level + 1, steady_frames) : 0;
    }
    d_recent.add(y, noise);
}

//! Fills d_steps, and returns whether one exceeds the tolerance. A chain in a fade has no step.
bool ReferenceChannel::measure_steps(Change change, float noise, float tolerance)
{
    const int antennas = d_grid.antennas();
    const cfloat *y = d_recent.values(), *reference = d_reference.values();
    for (int m = 0; m < antennas; ++m) {
        const float before = power_of(reference[m]), now = power_of(y[m]);
        d_steps[m] = !(std::max(before, now) > 4 * noise) ? unknown
                     : change == Change::phase            ? std::arg(y[m] * std::conj(reference[m]))
                                               : 0.5f * std::log((now + noise) / (before + noise));
    }
    subtract_majority(d_steps.data(), antennas, tolerance / 2,
                      change == Change::phase ? float(2 * pi) : 1e30f);
    bool beyond = false;
    for (int m = 0; m < antennas; ++m) {
        const float scatter =
            std::sqrt(noise / (std::max(power_of(reference[m]), power_of(y[m])) + noise));
        beyond |= std::abs(d_steps[m]) > tolerance + 2 * scatter;
        if (!(std::abs(d_steps[m]) > tolerance / 2 + 2 * scatter))
            d_steps[m] = 0;
    }
    return beyond;
}

//! For a change that is mostly in P. If it may be the chains', sets its tail probability \p chance.
ReferenceChannel::Change
ReferenceChannel::judge_phases(const Difference& difference, PlaneWaveFit& fit, double& chance)
{
    const bool abrupt = is_abrupt(difference);
    const double shape = d_shape - 0.5 * fit.angles();
    double nonplanar = nonplanar_part(d_recent.values(), d_reference, difference, fit);
    // If the total power has been steady, a change of it counts in A too.
    const bool at_level = d_frames_at_level >= steady_frames;
    if (is_change_of_direction(nonplanar, difference, fit)) {
        // On few antennas, chains can step so that they mimic a new direction. A static user
        // hardly changes direction within one frame and keeps its power.
        const bool doubtful = abrupt && shape < 2 && is_settled() && at_level &&
                              !exceeds_noise(difference.level, 0.5, difference) &&
                              share_of(difference) > step_share;
        return doubtful ? Change::phase : Change::propagation;
    }
    if (!abrupt && !(shape > 0 && nonplanar > gamma_quantile(shape, 3) * difference.noise))
        return Change::propagation;
    const double magnitudes = difference.magnitudes + (at_level ? difference.level : 0);
    // On two antennas any change of phase is a new direction, so only a step at a steady power
    // counts.
    if (shape <= 0)
        nonplanar = at_level ? difference.phases : 0;
    if (at_level && exceeds_noise(difference.level, 0.5, difference) && shape <= 0)
        return Change::propagation;
    chance = beta_tail(magnitudes / (magnitudes + nonplanar), d_shape + 0.5 * at_level,
                       std::max(shape, 0.5));
    return Change::phase;
}

ReferenceChannel::Finding ReferenceChannel::compare(
    const cfloat* y, float noise, float tolerance, PlaneWaveFit& fit, MultipathTest& multipath)
{
    track_steps(y, noise, tolerance, fit);
    if (d_reference.frames() == 0 || d_shape == 0)
        return {};
    const Difference difference = d_reference.difference(d_recent.values(), d_recent.noise());
    const double total = difference.magnitudes + difference.phases,
                 lesser = std::min(difference.magnitudes, difference.phases);
    Finding found{ Change::none, share_of(difference),
                   float(noise_limit(difference) / difference.power) };
    if (total < noise_limit(difference))
        return found;

    const bool stands = is_static(),
               abrupt = is_abrupt(difference) && d_reference.frames() >= steady_frames;
    // Measured multipath turns single antennas by half a cycle while magnitudes move by only 1 dB.
    const bool unchanged = lesser - (d_shape - 2 * std::sqrt(d_shape)) * difference.noise <
                           unchanged_share * difference.power;
    const bool one_sided =
        unchanged && lesser < (is_abrupt(difference) ? static_limit : moving_limit) * total;
    const bool within_noise = !exceeds_noise(lesser, d_shape, difference);
    // Propagation changes both A and P. Otherwise the larger one says what a chain may have done.
    double chance = 1;
    if (!one_sided && !within_noise) {
        found.change = Change::propagation;
    } else if (difference.phases > difference.magnitudes) {
        found.change = judge_phases(difference, fit, chance);
    } else {
        // A ray that comes or goes beside another changes magnitudes alone, but slowly.
        found.change = abrupt ? Change::gain : Change::propagation;
        chance = beta_tail(lesser / total, d_shape, d_shape);
    }
    if (found.change == Change::propagation) {
        found.moved = !within_noise || exceeds_noise(total, 16 * d_shape + 16, difference);
        return found;
    }
    const float noise_share = float(2 * difference.noise * (2 * d_shape + 1) / difference.power);
    // A narrow cluster that fades curves the phases smoothly across the array, and a chain does
    // not.
    const bool smooth = !abrupt && found.change == Change::phase && d_shape > 2 &&
                        multipath.is_smooth(d_ratio.data(), tolerance);
    if (smooth && exceeds_noise(total, 16 * d_shape + 16, difference))
        return { Change::propagation, 0, found.noise_share, false, true };
    const bool sure_step = d_step_is_sure && abrupt;
    const bool significant = (within_noise || lesser < 0.5 * moving_limit * total) &&
                             (d_step_is_sure || found.change == Change::phase) &&
                             chance < (sure_step ? abrupt_chance : usual_chance);
    // Two rays of a moving user can change the phases alone.
    const auto may_be_two_rays = [&] {
        return !stands && d_shape >= 2 && multipath.unevenness(y) >= 0.01f + noise_share &&
               multipath.is_two_rays(y, 0.003f + noise_share);
    };
    const bool improbable =
        one_sided && (stands || is_settled()) && !smooth && significant && !may_be_two_rays();
    if (improbable && measure_steps(found.change, float(difference.noise), tolerance)) {
        found.certain = stands && found.change == Change::phase && 2 * d_shape > fit.angles() &&
                        chance < certain_chance;
        return found;
    }
    // While the noise hides the smaller of A and P, the reference waits for more frames.
    found.change = improbable || (d_fades < 1.5f && (within_noise || (one_sided && abrupt)))
                       ? Change::undecided
                       : Change::propagation;
    found.moved = found.change == Change::propagation;
    return found;
}

void ReferenceChannel::update(const cfloat* y, float noise, const Finding& finding)
{
    d_frames_until_static = finding.moved ? moving_frames : std::max(d_frames_until_static - 1, 0);
    if (finding.change == Change::propagation) {
        d_reference.forget();
        d_recent.forget();
        d_recent.add(y, noise);
        d_frames_at_level = 0;
    }
    if (finding.change == Change::propagation || finding.change == Change::none) {
        d_reference.add(y, noise);
        d_largest_step = 0;
        d_step_is_sure = false;
    }
}

} // namespace gr::ccm::dsp
