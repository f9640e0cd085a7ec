// SPDX-License-Identifier: GPL-3.0-or-later
#include "chains/reference_channel.h"

namespace gr::ccm::dsp {

namespace {

// Empirical, on the sweep of `benchmarks/run validity`.
//! The chance under which a change is the chains': a leap of a still channel, and any other.
constexpr double abrupt_chance = 0.02, usual_chance = 1e-3, certain_chance = 1e-7;
//! However many antennas there are, a few rays may part their change this unevenly.
constexpr double still_limit = 0.2, moving_limit = 0.02;
//! The lesser part must be known to be below this share of the power.
constexpr double kept_share = 4e-3;
//! A step of half the array leaves a sixth of its energy beside a turn of direction.
constexpr double straight_share = 0.04;
//! Noise is taken for a change once in e⁶ frames, which costs little, and for the room's in e⁹.
constexpr double change_nats = 6, room_nats = 9;
//! A longer mean would follow a slow drift.
constexpr int anchor_frames = 16, recent_frames = 8;
constexpr int steady_frames = 3, still_frames = 256;
//! From one frame to the next, no user's movement changes this share of the power on few antennas.
constexpr float leaping_share = 0.1f;
//! A level that moves by more than 1 dB, again and again, is fading.
constexpr float faded_share = 0.015f;
constexpr float leap_memory = 0.9f;

} // namespace

ReferenceChannel::ReferenceChannel(const DirectionGrid& grid)
    : d_grid(grid),
      d_half(0.5 * (grid.active_antennas() - 1)),
      d_anchor(grid.antennas(), anchor_frames, false),
      d_recent(grid.antennas(), recent_frames, true),
      d_ratio(grid.antennas()),
      d_steps(grid.antennas())
{
}

void ReferenceChannel::forget()
{
    d_anchor.forget();
    d_recent.forget();
    d_frames_at_level = d_frames_until_still = 0;
    d_leaps = d_leap_share = d_fades = 0;
}

bool ReferenceChannel::is_settled() const { return d_anchor.frames() >= recent_frames; }

bool ReferenceChannel::stands_out(double energy, double shape, const Difference& difference) const
{
    return energy > gamma_quantile(shape, room_nats) * difference.noise;
}

double ReferenceChannel::noise_limit(const Difference& difference) const
{
    return gamma_quantile(2 * d_half, change_nats) * difference.noise;
}

float ReferenceChannel::share_of(const Difference& difference) const
{
    const double beyond = difference.radial + difference.turned - 2 * d_half * difference.noise;
    const double share = std::clamp(
        beyond / std::max(difference.power - 2 * d_half * difference.noise, 1e-37), 0.0, 1.0);
    // As an error of the same power: 2 − 2 cos, where the share is sin².
    return float(2 - 2 * std::sqrt(1 - share));
}

//! Whether a still channel made most of this change in one frame.
bool ReferenceChannel::is_abrupt(const Difference& difference) const
{
    return d_frames_until_still == 0 && d_largest_leap > 0.4f * share_of(difference);
}

//! What a turn of the user's direction leaves of the change of phases.
double ReferenceChannel::bent_part(const cfloat* y,
                                   const MeanChannel& before,
                                   const Difference& difference,
                                   PlaneWaveFit& fit)
{
    volk_32fc_x2_multiply_conjugate_32fc(d_ratio.data(), y, before.values(), d_grid.antennas());
    return std::min(difference.turned,
                    fit.misfit_of(d_ratio.data()) * difference.power / d_grid.active_antennas());
}

bool ReferenceChannel::is_turn_of_direction(double bent,
                                            const Difference& difference,
                                            const PlaneWaveFit& fit) const
{
    const double shape = d_half - 0.5 * fit.angles(), limit = straight_share * difference.turned;
    return shape > 0 && bent - shape * difference.noise < limit &&
           3 * std::sqrt(shape) * difference.noise < limit;
}

void ReferenceChannel::follow(const cfloat* y, float noise, float tolerance, PlaneWaveFit& fit)
{
    d_leaps *= leap_memory;
    d_leap_share *= 0.5f * (1 + leap_memory);
    if (d_recent.frames() == 0)
        return d_recent.add(y, noise);
    const Difference step = d_recent.difference(y, noise);
    const bool at_level = !stands_out(step.level, 0.5, step);
    d_fades = leap_memory * d_fades + float(!at_level && step.level > faded_share * step.power);
    if (step.radial + step.turned > noise_limit(step)) {
        // A user who walks or fades changes less than this from one frame to the next.
        const bool far =
            step.radial + step.turned > step.power * tolerance * tolerance / (8 * d_half + 4);
        d_largest_leap = std::max(d_largest_leap, far ? share_of(step) : 0);
        d_leap_is_sure |= far && stands_out(step.radial + step.turned, 2 * d_half, step);
        if (far && at_level && d_frames_until_still == 0 &&
            !stands_out(step.radial, d_half, step) &&
            !is_turn_of_direction(bent_part(y, d_recent, step, fit), step, fit)) {
            ++d_leaps;
            d_leap_share = std::max(d_leap_share, share_of(step));
        }
        d_recent.forget();
    } else {
        d_frames_at_level = at_level ? std::min(d_frames_at_level + 1, steady_frames) : 0;
    }
    d_recent.add(y, noise);
}

//! Returns whether a step is beyond the tolerance. A chain in a fade has none.
bool ReferenceChannel::measure_steps(Change change, float noise, float tolerance)
{
    const int antennas = d_grid.antennas();
    const cfloat *y = d_recent.values(), *anchor = d_anchor.values();
    for (int m = 0; m < antennas; ++m) {
        const float before = power_of(anchor[m]), now = power_of(y[m]);
        d_steps[m] = !(std::max(before, now) > 4 * noise) ? unknown
                     : change == Change::phase            ? std::arg(y[m] * std::conj(anchor[m]))
                                               : 0.5f * std::log((now + noise) / (before + noise));
    }
    subtract_majority(d_steps.data(), antennas, tolerance / 2,
                      change == Change::phase ? float(2 * pi) : 1e30f);
    bool beyond = false;
    for (int m = 0; m < antennas; ++m) {
        const float scatter =
            std::sqrt(noise / (std::max(power_of(anchor[m]), power_of(y[m])) + noise));
        beyond |= std::abs(d_steps[m]) > tolerance + 2 * scatter;
        if (!(std::abs(d_steps[m]) > tolerance / 2 + 2 * scatter))
            d_steps[m] = 0;
    }
    return beyond;
}

ReferenceChannel::Change
ReferenceChannel::judge_phases(const Difference& difference, PlaneWaveFit& fit, double& chance)
{
    const bool abrupt = is_abrupt(difference);
    const double shape = d_half - 0.5 * fit.angles();
    double bent = bent_part(d_recent.values(), d_anchor, difference, fit);
    // A user whose level has been steady has one more magnitude to keep.
    const bool at_level = d_frames_at_level >= steady_frames;
    if (is_turn_of_direction(bent, difference, fit)) {
        // A few chains may jump into line by chance, and hardly a user leaps at the same level.
        const bool doubtful = abrupt && shape < 2 && is_settled() && at_level &&
                              !stands_out(difference.level, 0.5, difference) &&
                              share_of(difference) > leaping_share;
        return doubtful ? Change::phase : Change::room;
    }
    if (!abrupt && !(shape > 0 && bent > gamma_quantile(shape, 3) * difference.noise))
        return Change::room;
    const double radial = difference.radial + (at_level ? difference.level : 0);
    // Where every change is a turn of direction, only a leap is not the user's.
    if (shape <= 0)
        bent = at_level ? difference.turned : 0;
    if (at_level && stands_out(difference.level, 0.5, difference) && shape <= 0)
        return Change::room;
    chance = beta_tail(radial / (radial + bent), d_half + 0.5 * at_level, std::max(shape, 0.5));
    return Change::phase;
}

ReferenceChannel::Finding ReferenceChannel::compare(
    const cfloat* y, float noise, float tolerance, PlaneWaveFit& fit, MultipathTest& room)
{
    follow(y, noise, tolerance, fit);
    if (d_anchor.frames() == 0 || d_half == 0)
        return {};
    const Difference difference = d_anchor.difference(d_recent.values(), d_recent.noise());
    const double total = difference.radial + difference.turned,
                 lesser = std::min(difference.radial, difference.turned);
    Finding found{ Change::none, share_of(difference),
                   float(noise_limit(difference) / difference.power) };
    if (total < noise_limit(difference))
        return found;

    const bool still = d_frames_until_still == 0,
               abrupt = is_abrupt(difference) && d_anchor.frames() >= steady_frames;
    // Measured rooms turn single antennas by half a cycle while their magnitudes move by 1 dB.
    const bool kept = lesser - (d_half - 2 * std::sqrt(d_half)) * difference.noise <
                      kept_share * difference.power;
    const bool uneven =
        kept && lesser < (is_abrupt(difference) ? still_limit : moving_limit) * total;
    const bool hidden = !stands_out(lesser, d_half, difference);
    double chance = 1;
    if (!uneven && !hidden) {
        found.change = Change::room;
    } else if (difference.turned > difference.radial) {
        found.change = judge_phases(difference, fit, chance);
    } else {
        // A ray that comes or goes beside another changes magnitudes alone, but slowly.
        found.change = abrupt ? Change::gain : Change::room;
        chance = beta_tail(lesser / total, d_half, d_half);
    }
    if (found.change == Change::room) {
        found.moved = !hidden || stands_out(total, 16 * d_half + 16, difference);
        return found;
    }
    const float noise_share = float(2 * difference.noise * (2 * d_half + 1) / difference.power);
    // A narrow cluster that fades bends the phases, but puts no step into them.
    const bool smooth = !abrupt && found.change == Change::phase && d_half > 2 &&
                        room.is_smooth(d_ratio.data(), tolerance);
    if (smooth && stands_out(total, 16 * d_half + 16, difference))
        return { Change::room, 0, found.noise_share, false, true };
    const bool settled = still || is_settled();
    const bool improbable = uneven && settled && !smooth &&
                            (hidden || lesser < 0.5 * moving_limit * total) &&
                            (d_leap_is_sure || found.change == Change::phase) &&
                            chance < (abrupt && d_leap_is_sure ? abrupt_chance : usual_chance) &&
                            (still || d_half < 2 || room.unevenness(y) < 0.01f + noise_share ||
                             !room.is_two_rays(y, 0.003f + noise_share));
    if (improbable && measure_steps(found.change, float(difference.noise), tolerance)) {
        found.certain = still && found.change == Change::phase && 2 * d_half > fit.angles() &&
                        chance < certain_chance;
        return found;
    }
    // While the noise hides the lesser part, the anchor waits for more frames.
    found.change = improbable || (d_fades < 1.5f && (hidden || (uneven && abrupt)))
                       ? Change::undecided
                       : Change::room;
    found.moved = found.change == Change::room;
    return found;
}

void ReferenceChannel::update(const cfloat* y, float noise, const Finding& finding)
{
    d_frames_until_still = finding.moved ? still_frames : std::max(d_frames_until_still - 1, 0);
    if (finding.change == Change::room) {
        d_anchor.forget();
        d_recent.forget();
        d_recent.add(y, noise);
        d_frames_at_level = 0;
    }
    if (finding.change == Change::room || finding.change == Change::none) {
        d_anchor.add(y, noise);
        d_largest_leap = 0;
        d_leap_is_sure = false;
    }
}

} // namespace gr::ccm::dsp
