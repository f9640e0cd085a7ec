// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "array/grid_maps.h"
#include "core/pilot_groups.h"

#include <gnuradio/ccm/dsp/archive.h>
#include <gnuradio/ccm/dsp/link.h>

namespace gr::ccm::dsp {

//! Where each user has been lately. Different users may be updated from different threads.
class UserMap
{
public:
    explicit UserMap(const Link& link);

    struct Sighting {
        const float* profile; //!< the user's power per cell, in the units of a PAS
        float peak_power;
        float noise_power;
        float spare_share; //!< of the power, that may lie outside the footprint
    };

    void observe(int user, const Sighting& sighting, float* scratch);
    Footprint measure(const Sighting& sighting, float* scratch) const;
    /*!
     * A silent user of a shared pilot may have jumped to a neighbour's directions. This is true
     * for that user, and for any neighbour whose footprint has just grown.
     */
    bool suspect(PilotGroups::Members members, int user) const;
    const std::vector<Footprint>& footprints() const { return d_footprints; }
    void transfer(Archive& archive)
    {
        archive(d_profiles, d_footprints, d_silent_frames, d_suspect_frames);
    }

private:
    const DirectionGrid& d_grid;
    Floats d_profiles;
    std::vector<Footprint> d_footprints;
    std::vector<int> d_silent_frames, d_suspect_frames;
};

} // namespace gr::ccm::dsp
