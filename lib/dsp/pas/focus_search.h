// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "array/grid_maps.h"
#include "array/ports.h"

namespace gr::ccm::dsp {

/*!
 * \brief Finds the place in the near field whose focus makes a row's spectrum P sparsest.
 *
 *     ℓ = −Σ_bins ln(P̄ / M + σ²)
 *
 * P̄ is P smoothed over a bin, so ℓ is the likelihood of the row under its own spectrum. The
 * curvature 1 / range is swept, and the direction is the centre of what the best focus shows. The
 * far field stays unless a focus gains more than chance would. It is not in the paper.
 */
class FocusSearch
{
public:
    //! \param manifold of the link's sites
    FocusSearch(const Link& link, Manifold& manifold);

    //! Sets the row's focus from \p count snapshots, [snapshot][antenna].
    void find(const cfloat* y, int count, RowInfo& row);

private:
    double score(const cfloat* y, int count, RowInfo& row, double curvature);
    //! At the centre of the last spectrum, seen at a resolution of so many bins.
    void aim(RowInfo& row, int bins);

    const DirectionGrid& d_grid;
    Manifold& d_manifold;
    Ports d_ports;
    double d_most_curvature, d_step;
    Complexes d_parts;
    Floats d_power, d_scratch;
};

} // namespace gr::ccm::dsp
