// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/linalg.h"
#include "core/vectors.h"

#include <gnuradio/ccm/dsp/direction_grid.h>

namespace gr::ccm::dsp {

//! Unit-norm [atom][antenna] responses one bin apart: the DFT basis, on a ULA.
Complexes bin_dictionary(const DirectionGrid& grid, double carrier_ratio);

/*!
 * \brief Sparsity-adaptive matching pursuit (SAMP), for y = S x + n with few x that are not zero.
 *
 * For a sparsity K, it joins the K atoms most like the residual to its support, fits y by least
 * squares, and keeps the K largest. K grows when that no longer helps. It ends once
 * ‖residual‖² ≤ (measurements − K) σ², or at K = measurements / 2, beyond which x is not unique.
 */
class MatchingPursuit
{
public:
    MatchingPursuit(int measurements, int atoms);

    //! Fills one coefficient per atom and returns how many are not zero.
    int
    solve(linalg::Input<cfloat> sensing, const cfloat* y, float noise_power, cfloat* coefficients);

private:
    void keep_largest(std::vector<int>& atoms, int count);
    float fit(linalg::Input<cfloat> sensing, const std::vector<int>& atoms, const cfloat* y);

    const int d_measurements, d_limit;
    Complexes d_columns, d_gram, d_fitted, d_residual, d_trial_residual, d_correlation;
    Floats d_strength, d_norms;
    std::vector<int> d_support, d_trial;
};

} // namespace gr::ccm::dsp
