// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "array/manifold.h"
#include "array/mirrored_lattice.h"
#include "array/prolate_subspace.h"
#include "beams/subspace_iteration.h"
#include "core/fft.h"

#include <optional>

namespace gr::ccm::dsp {

/*!
 * \brief The strongest solutions of R v = λ v, R = Σ_g p_g a_g a_gᴴ, by the cheapest route.
 *
 *     a narrow PAS on a ULA    a full decomposition in the ProlateSubspace
 *     a wide one               subspace iteration between DFT beams, where R is real
 *     a full lattice           the same, on the MirroredLattice
 *     any other array          the same, on R itself
 */
class DominantEigenvectors
{
public:
    DominantEigenvectors(Manifold& manifold, double carrier_ratio, int count);

    //! \p pas sums to about 1. \p vectors is [count][antenna].
    void compute(const float* pas, cfloat* vectors, float* eigenvalues);

private:
    void of_narrow_line(cfloat* vectors);
    void of_wide_line(const float* pas, cfloat* vectors);
    void of_full_lattice(const float* pas, cfloat* vectors);
    void of_any_array(const float* pas, cfloat* vectors);
    linalg::View<float> covariance_in_bins(const float* pas);

    Manifold& d_manifold;
    const int d_antennas, d_count;
    ProlateSubspace d_subspace;
    std::optional<MirroredLattice> d_lattice;
    Fft d_fft;
    Complexes d_signal, d_transform;
    Floats d_values, d_sines, d_cosecants;
    Complexes d_centring;
    SubspaceIteration<float> d_real;
    SubspaceIteration<cfloat> d_complex;
};

} // namespace gr::ccm::dsp
