// SPDX-License-Identifier: GPL-3.0-or-later
#include "pas/pas_method.h"

namespace gr::ccm::dsp {

namespace {
//! λ over the window's mean eigenvalue. Without it AᴴA is singular: cells outnumber bins.
constexpr float ridge = 1e-2f;
} // namespace

/*!
 * \brief IC-pCCM's PAS: p_g = |α_g|² on the support, with the gains α of the filtered row h from
 *
 *     PasSolver::dtft    α = Aᴴ h                                                eq. (32)
 *     PasSolver::ls      α = (AᴴA + λI)⁻¹ Aᴴ h                                   eq. (27)
 *
 * A holds the responses to the cells of the support. These are physical angles, so the paper's
 * rotation Φ(ψ) is left out. The methods that rebuild no covariance report this PAS too.
 */
class PeriodogramPas : public PasEstimator
{
public:
    explicit PeriodogramPas(PasTools& tools)
        : d_manifold(tools.manifold()),
          d_solver(tools.link().config().pas_solver == PasSolver::ls ? &tools.solver() : nullptr),
          d_solved(tools.link().antennas())
    {
    }

    float estimate(const Observation& observation, float* pas) override
    {
        const DirectionGrid& grid = d_manifold.grid();
        if (d_solver) {
            // (AᴴA + λ)⁻¹ Aᴴ h is Aᴴ (A Aᴴ + λ)⁻¹ h, and A Aᴴ is the covariance of a flat PAS.
            d_solver->factor(observation.support,
                             ridge * float(grid.active_antennas() * grid.cells_per_bin()));
            d_solver->solve(observation.snapshots.data, d_solved.data());
            d_manifold.scan_power(d_solved.data(), pas);
        } else {
            std::copy_n(observation.periodogram.power(), grid.cells(), pas);
        }
        multiply_by(pas, observation.support, grid.cells());
        return 0;
    }

private:
    Manifold& d_manifold;
    CovarianceSolver* d_solver;
    Complexes d_solved;
};

CCM_PAS_METHOD(PeriodogramPas);

} // namespace gr::ccm::dsp
