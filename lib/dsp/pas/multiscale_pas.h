// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "array/grid_maps.h"
#include "pas/pas_estimator.h"

namespace gr::ccm::dsp {

/*!
 * \brief A PAS as a sum of bumps of every width, fitted by multiplicative likelihood steps.
 *
 * A bump's weight is scaled by the power that the whitened data show under it over the power
 * that the model expects there. Wide bumps average more data and so settle first.
 */
class MultiscalePas
{
public:
    //! Its weights are [scale][cell].
    using Model = PasState;

    MultiscalePas(Manifold& manifold, CovarianceSolver& solver);

    Model blank_model() const { return { Floats(std::size_t(d_scales) * d_cells) }; }
    //! Keeps \p kept of the model and adds \p power evenly. \p support weighs the cells.
    void seed(Model& model, float kept, float power, const float* support) const;
    //! Returns how many dimensions of a snapshot the model took for signal.
    float step(Model& model, const Snapshots& snapshots, const float* support);
    void compose(const Model& model, const float* support, float* pas);
    //! Up to a constant.
    double log_likelihood(const float* pas, float white, const Snapshots& snapshots);
    //! The periodogram of the last step, free of sidelobes, in units of noise power.
    void clean_periodogram(float* power) const;

private:
    Manifold& d_manifold;
    CovarianceSolver& d_solver;
    const DirectionGrid& d_grid;
    const int d_cells;
    int d_scales = 1;
    std::vector<float> d_bins; //!< independent bins under a bump of each scale
    Floats d_pas, d_seen, d_expected, d_blurred_seen, d_blurred_expected, d_scratch;
    Complexes d_whitened;
};

} // namespace gr::ccm::dsp
