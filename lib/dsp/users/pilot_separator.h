// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "array/covariance_solver.h"
#include "array/grid_maps.h"
#include "users/user_model.h"

namespace gr::ccm::dsp {

/*!
 * \brief Takes the other users of a pilot out of each user's row.
 *
 *     y_k = y − Σ_{i≠k} R_i (σ² I + Σ_i R_i)⁻¹ y
 *
 * Every direction belongs to the user whose footprint is nearest. R_i is flat over that footprint,
 * at the level that y shows there. This removes the others' sidelobes too, which the paper's
 * window, eq. (24), leaves in.
 */
class PilotSeparator
{
public:
    PilotSeparator(const Link& link, Manifold& manifold, CovarianceSolver& solver);

    //! Writes the members' rows of \p separated. A group with a user of unknown place is invalid.
    void separate(PilotGroups::Members members,
                  const learnt::UserModels& models,
                  Rows rows,
                  const cfloat* ls,
                  cfloat* separated);
    //! The grid's weights on the directions that belong to a member of the last group.
    const float* support_of_user(int user);

private:
    void divide(PilotGroups::Members members, const learnt::UserModels& models);
    void build_prior(PilotGroups::Members members, const cfloat* y, float noise_power);

    const Link& d_link;
    Manifold& d_manifold;
    CovarianceSolver& d_solver;
    bool d_shared = false;
    std::vector<int> d_owner;
    Floats d_gap, d_prior, d_power, d_support;
    Complexes d_whitened;
};

} // namespace gr::ccm::dsp
