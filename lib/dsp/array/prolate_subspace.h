// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "array/grid_maps.h"
#include "core/linalg.h"

#include <map>

namespace gr::ccm::dsp {

/*!
 * \brief The covariance of a narrow PAS on a ULA, as a small real matrix.
 *
 *     R = D U (Σ_g p_g s_g s_gᵀ) Uᴴ Dᴴ,    s_g = Uᴴ Dᴴ a_g
 *
 * D = diag(e^{jmω}) turns the array to the centre of the PAS's support. U spans the responses
 * within that width: the discrete prolate spheroidal sequences, a few more than the support has
 * bins. The cost then grows only linearly with M.
 */
class ProlateSubspace
{
public:
    ProlateSubspace(const DirectionGrid& grid, double carrier_ratio, int least_dimensions);

    //! Reduces the covariance of \p pas. False if the array or the PAS is not of that kind.
    bool reduce(const float* pas);
    //! The caller may overwrite it.
    linalg::View<float> covariance()
    {
        return linalg::view(d_reduced.data(), dimensions(), dimensions());
    }
    int dimensions() const { return d_basis->dimensions; }

    //! To [real, imaginary][dimension] coordinates, and back.
    void project(const cfloat* x, float* coordinates);
    void expand(const float* coordinates, cfloat* x);
    //! Expands real coordinate vectors to [count][antenna].
    void expand_real(const float* coordinates, int count, cfloat* vectors);

    static constexpr int max_dimensions = 64;

private:
    struct Basis {
        int cells = 0, dimensions = 0;
        Floats vectors;  //!< [dimension][antenna], as cosine plus sine parts
        Floats steering; //!< [cell][dimension]
    };

    const Basis& basis_for(int bins);

    const DirectionGrid& d_grid;
    const double d_carrier_ratio;
    const int d_least_dimensions, d_antennas;
    std::map<int, Basis> d_bases; //!< by width, each made when first needed
    const Basis* d_basis = nullptr;
    Floats d_weighted, d_reduced, d_parts;
    Complexes d_turn;
};

} // namespace gr::ccm::dsp
