// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "array/covariance_solver.h"
#include "array/grid_maps.h"
#include "core/pilot_groups.h"

#include <functional>
#include <gnuradio/ccm/dsp/link.h>

namespace gr::ccm::dsp {

/*!
 * \brief Takes the other users of a pilot out of each user's row.
 *
 * Every direction belongs to the user whose footprint is nearest. The others are estimated by
 * joint MMSE from their footprints and subtracted, which removes their sidelobes too.
 */
class PilotSeparator
{
public:
    //! Gives the noise power of an LS estimate that came without one.
    using NoiseOf = std::function<float(const cfloat*)>;

    PilotSeparator(const Link& link,
                   Manifold& manifold,
                   CovarianceSolver& solver,
                   NoiseOf noise_of);

    //! Writes the members' rows of \p separated. A group with a user of unknown place is invalid.
    void separate(PilotGroups::Members members,
                  const std::vector<Footprint>& footprints,
                  Rows rows,
                  const cfloat* ls,
                  cfloat* separated);
    //! The grid's weights on the directions that belong to a member of the last group.
    const float* territory(int user);

private:
    void divide(PilotGroups::Members members, const std::vector<Footprint>& footprints);
    void build_prior(PilotGroups::Members members, const cfloat* y, float noise_power);

    const Link& d_link;
    Manifold& d_manifold;
    CovarianceSolver& d_solver;
    NoiseOf d_noise_of;
    bool d_shared = false;
    std::vector<int> d_owner;
    Floats d_gap, d_prior, d_power, d_territory;
    Complexes d_whitened;
};

} // namespace gr::ccm::dsp
