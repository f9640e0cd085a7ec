// SPDX-License-Identifier: GPL-3.0-or-later
#include "users/user_map.h"

namespace gr::ccm::dsp {

namespace {
//! One silent frame is usually a fade.
constexpr int frames_until_lost = 3;
constexpr float suspect_growth_bins = 2;
//! The newest frame's share. Large enough that a moving user's leading edge shows at once.
constexpr float freshness = 0.3f;
//! Noise alone passes this many nats above its usual peak in under 1% of frames.
constexpr float audible_nats = 6;
} // namespace

UserMap::UserMap(const Link& link)
    : d_grid(link.grid()),
      d_profiles(link.config().tracking ? std::size_t(link.users()) * link.cells() : 0),
      d_footprints(link.users()),
      d_silent_frames(link.users()),
      d_suspect_frames(link.users())
{
}

Footprint UserMap::measure(const Sighting& sighting, float* scratch) const
{
    const float total = sum(sighting.profile, d_grid.cells());
    // A PAS fitted to noise alone holds about this much.
    const float noise_fit =
        1.5f * sighting.noise_power / std::sqrt(float(d_grid.active_antennas()));
    const float spare = std::min(std::max(sighting.spare_share * total, noise_fit), 0.25f * total);
    return footprint_of(d_grid, sighting.profile, spare, scratch);
}

void UserMap::observe(int user, const Sighting& sighting, float* scratch)
{
    const int cells = d_grid.cells();
    const float threshold = std::log(float(d_grid.active_antennas())) + audible_nats;
    if (!(sighting.peak_power > threshold * sighting.noise_power)) {
        d_silent_frames[user] = std::min(d_silent_frames[user] + 1, frames_until_lost);
        if (d_silent_frames[user] == frames_until_lost)
            d_footprints[user] = {};
        return;
    }
    d_silent_frames[user] = 0;
    float* profile = row_of(d_profiles.data(), user, cells);
    const float kept = d_footprints[user].known() ? 1 - freshness : 0;
    for (int g = 0; g < cells; ++g) {
        const float mixed = kept * profile[g] + (1 - kept) * sighting.profile[g];
        profile[g] = mixed > 1e-35f ? mixed : 0; // denormals are slow
    }
    Sighting remembered = sighting;
    remembered.profile = profile;
    const Footprint before = d_footprints[user];
    const Footprint& now = d_footprints[user] = measure(remembered, scratch);
    const float growth = std::max(now.half_width[0] - before.half_width[0],
                                  now.half_width[1] - before.half_width[1]);
    d_suspect_frames[user] = before.known() && growth > suspect_growth_bins
                                 ? frames_until_lost
                                 : std::max(d_suspect_frames[user] - 1, 0);
}

bool UserMap::suspect(PilotGroups::Members members, int user) const
{
    const auto silent = [&](int member) { return d_silent_frames[member] > 0; };
    return members.shared() &&
           (silent(user) ||
            (d_suspect_frames[user] > 0 && std::any_of(members.begin(), members.end(), silent)));
}

} // namespace gr::ccm::dsp
