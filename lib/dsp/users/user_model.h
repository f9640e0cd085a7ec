// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/pilot_groups.h"
#include "users/snapshot_memory.h"

#include <atomic>
#include <gnuradio/ccm/dsp/link.h>
#include <optional>
#include <utility>

//! What the estimator has learnt. dsp::UserModel is the simulator's truth, which it never sees.
namespace gr::ccm::dsp::learnt {

//! A wideband user's last frames, newest first, and the paths that fit them all.
struct ResponseMemory {
    Complexes responses;    //!< [frame][antenna][subcarrier]
    std::vector<char> used; //!< [subcarrier]: false for a null
    Floats delays, powers;  //!< [path]
    int frames = 0, paths = 0;
    float noise_power = 0; //!< the mean over the frames
};

/*!
 * \brief All that is known of one user from its earlier frames.
 *
 * Its angular profile is a running mean of its spectra, in the frames where it stands out of the
 * noise σ² on M antennas:
 *
 *     profile ← (1 − α) profile + α measured,    if the peak exceeds (ln M + detection_nats) σ²
 *
 * Its footprint is the smallest box of directions that holds all but a given share of the profile.
 * A stage sizes the memories that it needs, and the others stay empty.
 */
class UserModel
{
public:
    //! One frame's angular spectrum of the user.
    struct Spectrum {
        const float* power; //!< [cell], in the units of a PAS
        float peak_power;
        float noise_power;
        float excluded_share;    //!< of the power, that may lie outside the footprint
        float range_m = unknown; //!< at which the array was focused for it
    };

    UserModel(const DirectionGrid& grid, bool tracking);

    //! The footprint of one spectrum by itself.
    static Footprint measure(const DirectionGrid& grid, const Spectrum& spectrum, float* scratch);

    void update(const Spectrum& spectrum, float* scratch);
    //! The user was not received. After three such frames its footprint is unknown.
    void miss();
    void transfer(Archive& archive);

    const Footprint& footprint() const { return d_footprint; }
    bool is_silent() const { return d_silent_frames > 0; }
    //! Whether the footprint has just widened so much that it may have taken in another user.
    bool has_widened() const { return d_widened_frames > 0; }

    double time_s = unknown; //!< of the newest frame
    ResponseMemory delay_memory;
    std::vector<SnapshotMemory> path_memories; //!< [path]
    //! Of a wideband user's strongest path, which shows how long the user has stayed in place.
    std::optional<SnapshotMemory> place_memory;

private:
    const DirectionGrid& d_grid;
    Floats d_profile;
    Footprint d_footprint;
    int d_silent_frames = 0, d_widened_frames = 0;
};

//! The models of a link's users, which its stages share. Threads may update different users.
class UserModels
{
public:
    explicit UserModels(const Link& link);

    UserModel& operator[](int user) { return d_models[user]; }
    const UserModel& operator[](int user) const { return d_models[user]; }
    //! The frames that are fitted together, from 1 to the link's memory.
    int memory() const { return d_memory; }
    void set_memory(int frames);
    /*!
     * A silent user of a shared pilot may have jumped to a neighbour's directions. This is true
     * for that user, and for any neighbour whose footprint has just widened.
     */
    bool is_ambiguous(PilotGroups::Members members, int user) const;
    const std::vector<Footprint>& footprints();
    void transfer(Archive& archive);

private:
    const Link d_link;
    std::vector<UserModel> d_models;
    std::vector<Footprint> d_footprints;
    std::atomic<int> d_memory;
};

} // namespace gr::ccm::dsp::learnt
