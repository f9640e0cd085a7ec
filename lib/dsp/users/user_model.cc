// SPDX-License-Identifier: GPL-3.0-or-later
#include "users/user_model.h"

namespace gr::ccm::dsp {

namespace {
// Empirical: see docs/method.md#constants.
//! One silent frame is usually a fade.
constexpr int frames_until_lost = 3;
//! A footprint that widens by this much in one frame may have taken in another user.
constexpr float sudden_growth_bins = 2;
//! The newest frame's share. Large enough that a moving user's leading edge shows at once.
constexpr float smoothing = 0.3f;
//! Noise alone passes this many nats above its usual peak in under 1% of frames.
constexpr float detection_nats = 6;
} // namespace

UserMap::UserMap(const Link& link)
    : d_grid(link.grid()),
      d_profiles(link.config().tracking ? std::size_t(link.users()) * link.cells() : 0),
      d_footprints(link.users()),
      d_silent_frames(link.users()),
      d_grown_frames(link.users())
{
}

Footprint UserMap::measure(const Measurement& measurement, float* scratch) const
{
    const float total = sum(measurement.profile, d_grid.cells());
    // A PAS fitted to noise alone holds about this much.
    const float noise_fit =
        1.5f * measurement.noise_power / std::sqrt(float(d_grid.active_antennas()));
    const float excluded =
        std::min(std::max(measurement.excluded_share * total, noise_fit), 0.25f * total);
    return footprint_of(d_grid, measurement.profile, excluded, scratch);
}

void UserMap::miss(int user)
{
    d_silent_frames[user] = std::min(d_silent_frames[user] + 1, frames_until_lost);
    if (d_silent_frames[user] == frames_until_lost)
        d_footprints[user] = {};
}

void UserMap::observe(int user, const Measurement& measurement, float* scratch)
{
    const int cells = d_grid.cells();
    const float threshold = std::log(float(d_grid.active_antennas())) + detection_nats;
    if (!(measurement.peak_power > threshold * measurement.noise_power))
        return miss(user);
    d_silent_frames[user] = 0;
    float* profile = row_of(d_profiles.data(), user, cells);
    const float kept = d_footprints[user].known() ? 1 - smoothing : 0;
    for (int g = 0; g < cells; ++g) {
        const float mixed = kept * profile[g] + (1 - kept) * measurement.profile[g];
        profile[g] = mixed > 1e-35f ? mixed : 0; // denormals are slow
    }
    Measurement remembered = measurement;
    remembered.profile = profile;
    const Footprint before = d_footprints[user];
    const Footprint& now = d_footprints[user] = measure(remembered, scratch);
    const float growth = std::max(now.half_width[0] - before.half_width[0],
                                  now.half_width[1] - before.half_width[1]);
    d_grown_frames[user] = before.known() && growth > sudden_growth_bins
                               ? frames_until_lost
                               : std::max(d_grown_frames[user] - 1, 0);
}

bool UserMap::ambiguous(PilotGroups::Members members, int user) const
{
    const auto silent = [&](int member) { return d_silent_frames[member] > 0; };
    return members.shared() &&
           (silent(user) ||
            (d_grown_frames[user] > 0 && std::any_of(members.begin(), members.end(), silent)));
}

} // namespace gr::ccm::dsp
