// SPDX-License-Identifier: GPL-3.0-or-later
#include "users/user_model.h"
#include "core/require.h"

namespace gr::ccm::dsp::learnt {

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

UserModel::UserModel(const DirectionGrid& grid, bool tracking)
    : d_grid(grid),
      d_profile(tracking ? grid.cells() : 0)
{
}

Footprint UserModel::measure(const DirectionGrid& grid, const Spectrum& spectrum, float* scratch)
{
    const float total = sum(spectrum.power, grid.cells());
    // A PAS fitted to noise alone holds about this much.
    const float noise_fit = 1.5f * spectrum.noise_power / std::sqrt(float(grid.active_antennas()));
    const float excluded =
        std::min(std::max(spectrum.excluded_share * total, noise_fit), 0.25f * total);
    Footprint footprint = footprint_of(grid, spectrum.power, excluded, scratch);
    // Without its focus, a near user fills the angle under which it sees the array.
    for (int i = grid.linear(); i < 2 && std::isfinite(spectrum.range_m) && footprint.known();
         ++i) {
        const GridAxis& axis = grid.axis(i);
        const double bins =
            grid.array().radius_m() / spectrum.range_m / (axis.step * axis.cells_per_bin);
        footprint.half_width[i] = float(std::min(footprint.half_width[i] + bins, axis.bins() / 2));
    }
    return footprint;
}

void UserModel::miss()
{
    d_silent_frames = std::min(d_silent_frames + 1, frames_until_lost);
    if (d_silent_frames == frames_until_lost)
        d_footprint = {};
}

void UserModel::update(const Spectrum& spectrum, float* scratch)
{
    const float threshold = std::log(float(d_grid.active_antennas())) + detection_nats;
    if (!(spectrum.peak_power > threshold * spectrum.noise_power))
        return miss();
    d_silent_frames = 0;
    const float kept = d_footprint.known() ? 1 - smoothing : 0;
    for (std::size_t g = 0; g < d_profile.size(); ++g) {
        const float mixed = kept * d_profile[g] + (1 - kept) * spectrum.power[g];
        d_profile[g] = mixed > 1e-35f ? mixed : 0; // denormals are slow
    }
    Spectrum remembered = spectrum;
    remembered.power = d_profile.data();
    const Footprint before = std::exchange(d_footprint, measure(d_grid, remembered, scratch));
    const float growth = std::max(d_footprint.half_width[0] - before.half_width[0],
                                  d_footprint.half_width[1] - before.half_width[1]);
    d_widened_frames = before.known() && growth > sudden_growth_bins
                           ? frames_until_lost
                           : std::max(d_widened_frames - 1, 0);
}

void UserModel::transfer(Archive& archive)
{
    archive(time_s, d_profile, d_footprint, d_silent_frames, d_widened_frames);
    for (SnapshotMemory& memory : path_memories)
        memory.transfer(archive);
    if (place_memory)
        place_memory->transfer(archive);
    ResponseMemory& wide = delay_memory;
    archive(wide.frames, wide.paths, wide.noise_power);
    // These are sized by the first wideband frame.
    const auto with_size = [&](auto& values) {
        std::size_t size = values.size();
        archive(size);
        values.resize(size);
        archive(values);
    };
    with_size(wide.responses);
    with_size(wide.used);
    with_size(wide.delays);
    with_size(wide.powers);
}

UserModels::UserModels(const Link& link)
    : d_link(link),
      d_models(link.users(), UserModel(d_link.sites().grid(), link.config().tracking)),
      d_footprints(link.users()),
      d_memory(link.config().memory)
{
}

void UserModels::set_memory(int frames)
{
    require_range("memory", frames, 1, d_link.config().memory);
    d_memory = frames;
}

bool UserModels::is_ambiguous(PilotGroups::Members members, int user) const
{
    const auto silent = [&](int member) { return d_models[member].is_silent(); };
    return members.shared() &&
           (silent(user) ||
            (d_models[user].has_widened() && std::any_of(members.begin(), members.end(), silent)));
}

const std::vector<Footprint>& UserModels::footprints()
{
    for (std::size_t user = 0; user < d_models.size(); ++user)
        d_footprints[user] = d_models[user].footprint();
    return d_footprints;
}

void UserModels::transfer(Archive& archive)
{
    for (UserModel& model : d_models)
        model.transfer(archive);
}

} // namespace gr::ccm::dsp::learnt
