// SPDX-License-Identifier: GPL-3.0-or-later
#include "chains/channel_anchor.h"
#include "air/statistics.h"

namespace gr::ccm::dsp {

namespace {

// Empirical, on the sweep of `benchmarks/run validity`.
//! The chance under which a change is the chains': in a channel that stood still, and otherwise.
constexpr double abrupt_chance = 0.02, usual_chance = 1e-3, certain_chance = 1e-7;
//! However many antennas there are, a few rays may part their change this unevenly.
constexpr double still_limit = 0.2, moving_limit = 0.02;
//! Changes below this share of the power are beneath any radio's steadiness.
constexpr float least_share = 2e-4f;
//! A longer mean would follow a slow drift.
constexpr int averaged_frames = 16;
constexpr int steady_frames = 3;

} // namespace

ChannelAnchor::ChannelAnchor(const DirectionGrid& grid)
    : d_grid(grid),
      d_anchor(grid.antennas()),
      d_ratio(grid.antennas()),
      d_steps(grid.antennas())
{
}

//! Returns whether a step is beyond the tolerance. A chain in a fade has none.
bool ChannelAnchor::measure_steps(const cfloat* y, Change change, float noise, float tolerance)
{
    const int antennas = d_grid.antennas();
    for (int m = 0; m < antennas; ++m) {
        const float before = power_of(d_anchor[m]), now = power_of(y[m]);
        d_steps[m] = !(std::max(before, now) > 4 * noise) ? unknown
                     : change == Change::phase            ? std::arg(y[m] * std::conj(d_anchor[m]))
                                               : 0.5f * std::log((now + noise) / (before + noise));
    }
    subtract_majority(d_steps.data(), antennas, tolerance / 2,
                      change == Change::phase ? float(2 * pi) : 1e30f);
    bool beyond = false;
    for (int m = 0; m < antennas; ++m) {
        const float scatter =
            std::sqrt(noise / (std::max(power_of(d_anchor[m]), power_of(y[m])) + noise));
        beyond |= std::abs(d_steps[m]) > tolerance + scatter;
        if (!(std::abs(d_steps[m]) > tolerance / 2 + 2 * scatter))
            d_steps[m] = 0;
    }
    return beyond;
}

ChannelAnchor::Finding ChannelAnchor::compare(
    const cfloat* y, float noise, float tolerance, PlaneWaveFit& fit, RoomTest& room)
{
    const int antennas = d_grid.antennas(), active = d_grid.active_antennas();
    if (d_frames == 0 || active < 2)
        return {};
    double magnitudes = 0;
    for (int m = 0; m < antennas; ++m) {
        d_ratio[m] = y[m] * std::conj(d_anchor[m]);
        magnitudes += std::abs(cdouble(d_ratio[m]));
    }
    const double power = energy(y, antennas), before = energy(d_anchor.data(), antennas);
    const double overlap = std::abs(cdouble(dot(d_anchor.data(), y, antennas)));
    const double both = noise + d_noise * power / before + least_share * power / active;
    const double total = std::max(power - overlap * overlap / before, 0.0);
    double radial = std::max(power - magnitudes * magnitudes / before, 1e-7 * power);
    const double turned = std::max(total - radial, 1e-7 * power);
    Finding found{ Change::none, float(std::max(total - (active - 1) * both, 0.0) / power),
                   float(gamma_quantile(active - 1, 10) * both / power) };
    if (total < found.noise_share * power)
        return found;

    const bool still = d_frames >= steady_frames && d_frames_since_movement >= still_frames;
    const bool abrupt = still && !d_gradual;
    const double limit = still ? still_limit : moving_limit, half = 0.5 * (active - 1);
    double chance = 1;
    if (turned < limit * total) {
        found.change = Change::gain;
        // A ray that comes or goes beside another changes magnitudes alone far more often.
        chance = still ? beta_tail(turned / total, half, half) : 1;
    } else if (radial < limit * total) {
        found.change = Change::phase;
        // A user whose level has been steady has one more magnitude to keep.
        const bool at_level = d_frames_at_level >= steady_frames;
        radial += at_level ? std::pow(std::sqrt(power) - std::sqrt(before), 2) : 0;
        // Where every change is a turn of direction, only a leap is not the user's.
        const int freedom = active - 1 - fit.angles();
        const double bent = freedom > 0
                                ? std::min(turned, fit.misfit_of(d_ratio.data()) * power / active)
                            : abrupt && at_level ? turned
                                                 : 0;
        if (bent < 0.02 * turned || bent < 0.5 * gamma_quantile(std::max(freedom, 1), 3) * both)
            return { freedom > 0 && found.share < 4 * found.noise_share && bent > 0.02 * turned
                         ? Change::undecided
                         : Change::room,
                     0, found.noise_share };
        chance =
            beta_tail(radial / (radial + bent), half + 0.5 * at_level, 0.5 * std::max(freedom, 1));
        found.certain = still && freedom > 0 && chance < certain_chance;
    }
    const bool improbable = chance < (abrupt ? abrupt_chance : usual_chance);
    if (improbable && !still && active > 4 &&
        room.unevenness(y) > 0.01 + 2 * both * active / power &&
        room.is_two_rays(y, float(0.003 + 2 * both * active / power)))
        return { Change::room, 0, found.noise_share };
    if (improbable && measure_steps(y, found.change, float(both), tolerance))
        return found;
    found.certain = false;
    // While the noise hides any change of the magnitudes, the anchor waits for the phases to go on.
    const bool hidden = radial < 0.5 * gamma_quantile(active, 3) * both;
    found.change = improbable || hidden ? Change::undecided : Change::room;
    return found;
}

void ChannelAnchor::update(const cfloat* y, float noise, Change change)
{
    const int antennas = d_grid.antennas();
    const float power = energy(y, antennas), before = energy(d_anchor.data(), antennas);
    if (change == Change::room) {
        d_frames_since_movement = d_frames > 0 ? 0 : d_frames_since_movement;
        std::copy_n(y, antennas, d_anchor.begin());
        d_noise = noise;
        d_frames = 1;
        d_frames_at_level = 0;
        d_gradual = false;
        return;
    }
    d_frames_since_movement = std::min(d_frames_since_movement + 1, still_frames);
    d_gradual = change == Change::undecided;
    if (change != Change::none)
        return;
    const float level = std::sqrt(power / before);
    const bool at_level =
        std::pow(level - 1, 2.0f) * before < 8 * (noise + d_noise) + least_share * before;
    d_frames_at_level = at_level ? std::min(d_frames_at_level + 1, steady_frames) : 0;
    scale(d_anchor.data(), level, antennas);
    d_noise *= level * level;
    if (d_frames == averaged_frames)
        return;
    ++d_frames;
    const float share = d_noise + noise > 0 ? d_noise / (d_noise + noise) : 0.5f;
    const cfloat turn = std::polar(share, std::arg(dot(y, d_anchor.data(), antennas)));
    scale(d_anchor.data(), 1 - share, antennas);
    add_scaled(d_anchor.data(), turn, y, antennas);
    d_noise *= 1 - share;
}

} // namespace gr::ccm::dsp
