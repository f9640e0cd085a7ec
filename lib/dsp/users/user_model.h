// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "array/grid_maps.h"
#include "core/pilot_groups.h"

#include <gnuradio/ccm/dsp/archive.h>
#include <gnuradio/ccm/dsp/link.h>

namespace gr::ccm::dsp {

/*!
 * \brief Where each user has been lately. Different users may be updated from different threads.
 *
 *     profile ← (1 − α) profile + α measured,    if the peak exceeds (ln M + detection_nats) σ²
 *
 * The footprint is the smallest box that holds all but a given share of the profile.
 */
class UserMap
{
public:
    explicit UserMap(const Link& link);

    struct Measurement {
        const float* profile; //!< the user's power per cell, in the units of a PAS
        float peak_power;
        float noise_power;
        float excluded_share; //!< of the power, that may lie outside the footprint
    };

    void observe(int user, const Measurement& measurement, float* scratch);
    //! The user was not heard. After three such frames its place is unknown, and its pilot its own.
    void miss(int user);
    Footprint measure(const Measurement& measurement, float* scratch) const;
    /*!
     * A silent user of a shared pilot may have jumped to a neighbour's directions. This is true
     * for that user, and for any neighbour whose footprint has just grown.
     */
    bool ambiguous(PilotGroups::Members members, int user) const;
    const std::vector<Footprint>& footprints() const { return d_footprints; }
    void transfer(Archive& archive)
    {
        archive(d_profiles, d_footprints, d_silent_frames, d_grown_frames);
    }

private:
    const DirectionGrid& d_grid;
    Floats d_profiles;
    std::vector<Footprint> d_footprints;
    std::vector<int> d_silent_frames, d_grown_frames;
};

} // namespace gr::ccm::dsp
