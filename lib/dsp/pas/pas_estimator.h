// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "array/covariance_solver.h"
#include "pas/periodogram.h"

#include <gnuradio/ccm/dsp/link.h>

namespace gr::ccm::dsp {

//! What a method is told of one row.
struct Observation {
    //! The row after the method's filter; with a memory, its earlier frames too.
    Snapshots snapshots;
    const Periodogram& periodogram;
    //! [cell] a prior weight, which is 0 outside the window or the user's share of a pilot.
    const float* support;
    //! The paper's angle interval, eq. (21). It is unknown to a method that locates users.
    Footprint interval;
    PasState& state;
    bool warm; //!< whether the state is that of the row's last frame
};

/*!
 * \brief The one interface of a method: from snapshots y to a power angular spectrum p, with
 *
 *     E[y yᴴ] = Σ_g p_g a_g a_gᴴ + (white + σ²) I                                eq. (11)
 *
 * a_g is the response to cell g, with |a_g|² = M, so p and white are powers per antenna.
 * Each thread has an estimator of its own, which keeps nothing from one call to the next.
 */
class PasEstimator
{
public:
    virtual ~PasEstimator() = default;

    /*!
     * Writes \p pas, [cell], and returns the white power. Unless the method locates users,
     * only the shape of \p pas counts: it is then scaled to the power of the row.
     */
    virtual float estimate(const Observation& observation, float* pas) = 0;
    virtual PasState blank_state() const { return {}; }
};

//! One thread's operators at the uplink carrier, which a stage shares with its method.
class PasTools
{
public:
    explicit PasTools(const Link& link) : d_link(link), d_manifold(Manifold::make(link.grid())) {}

    const Link& link() const { return d_link; }
    Manifold& manifold() { return *d_manifold; }
    //! Made when first asked for, since it may hold M² values.
    CovarianceSolver& solver()
    {
        if (!d_solver)
            d_solver = CovarianceSolver::make(*d_manifold);
        return *d_solver;
    }

private:
    const Link& d_link;
    std::unique_ptr<Manifold> d_manifold;
    std::unique_ptr<CovarianceSolver> d_solver;
};

std::unique_ptr<PasEstimator> make_pas_estimator(Method method, PasTools& tools);

//! The table of methods names make<Estimator>, and needs no header of that class to do so.
template <class Estimator>
std::unique_ptr<PasEstimator> make(PasTools& tools);

} // namespace gr::ccm::dsp
