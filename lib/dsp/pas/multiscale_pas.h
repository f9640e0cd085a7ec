// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "array/grid_maps.h"
#include "pas/pas_estimator.h"

namespace gr::ccm::dsp {

/*!
 * \brief A PAS as a sum of components of every width, fitted by maximum likelihood.
 *
 *     p = Σ_s K_s w_s,    C = Σ_g p_g a_g a_gᴴ + (white + σ²) I
 *
 * K_s smooths over about 2^s cells; on a panel some are wide and thin, as a street's clusters are.
 * w_s ≥ 0 has a weight for each cell. The gradient of the log
 * likelihood in w_s is K_s (seen − expected), with
 *
 *     seen_g = (1/T) Σ_t |a_gᴴ C⁻¹ y_t|²,    expected_g = a_gᴴ C⁻¹ a_g
 *
 * A step multiplies by their ratio, which keeps the weights positive:
 *
 *     w_s ← w_s · K_s seen / (K_s expected · (1 + penalty_s · σ² K_s expected / M))
 *
 * σ² K_s expected / M is 1 where there is only noise, and near 0 under a signal. penalty_s is
 * `sparsity` standard deviations of the ratio, sparsity / √(T · bins under the component). So
 * components that fit only noise die out. The white power is updated alike. It is not in the paper.
 */
class MultiscalePas
{
public:
    //! Its weights are [scale][cell].
    using Model = PasState;

    MultiscalePas(Manifold& manifold, CovarianceSolver& solver);

    Model blank_model() const { return { Floats(d_scales.size() * d_cells) }; }
    //! Keeps \p kept of the model and adds \p power evenly. \p support weights the cells.
    void seed(Model& model, float kept, float power, const float* support) const;
    //! Returns how many dimensions of a snapshot the model took for signal.
    float step(Model& model, const Snapshots& snapshots, const float* support);
    void compose(const Model& model, const float* support, float* pas);
    //! Up to a constant.
    double log_likelihood(const float* pas, float white, const Snapshots& snapshots);
    //! The periodogram of the last step, free of sidelobes, in units of noise power.
    void clean_periodogram(float* power) const;

private:
    //! It is blurred this many times, with doubling strides, along rows and along columns.
    struct Scale {
        std::array<int, 2> levels;
        int finer; //!< the scale whose blur it continues
        float share, sparsity;
        float bins;               //!< independent ones under a component
        std::vector<int> strides; //!< of the blurs beyond the finer one's
        const float* sum;         //!< its weights and, blurred, those of the coarser ones
    };

    void add_scale(std::array<int, 2> levels, float share, float sparsity);
    void blur_on(const Scale& scale, const float* map, float* blurred);

    Manifold& d_manifold;
    CovarianceSolver& d_solver;
    const DirectionGrid& d_grid;
    const int d_cells;
    std::vector<Scale> d_scales;
    Floats d_pas, d_seen, d_expected, d_blurred_seen, d_blurred_expected, d_scratch;
    Floats d_prior;
    Complexes d_whitened;
};

} // namespace gr::ccm::dsp
