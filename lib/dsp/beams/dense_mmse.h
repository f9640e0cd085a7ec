// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "array/ports.h"

namespace gr::ccm::dsp {

/*!
 * \brief The MMSE estimate of the users of one pilot, from the full M×M covariance.
 *
 *     ĥ_k = R_k C⁻¹ y,    C = σ² I + Σ_i R_i
 *
 * It is for what has no quicker structure: users of one pilot with different focuses, and a
 * dual-polarised array where a port is masked and its twin is not.
 */
class DenseMmse
{
public:
    explicit DenseMmse(const Link& link);

    void clear();
    //! Adds a user's R_i to C.
    void add(const RowInfo& user, const float* pas);
    void factor(float noise_power);
    //! Replaces \p y by ĥ_k. Returns tr (R_k C⁻¹), the dimensions of noise that pass.
    float filter(const RowInfo& user, const float* pas, cfloat* y);

private:
    const int d_antennas;
    Ports d_ports;
    std::unique_ptr<Manifold> d_manifold;
    Complexes d_total, d_matrix, d_triangle, d_half, d_whitened;
    float d_excess_loading = 0;
    int d_users = 0;
};

} // namespace gr::ccm::dsp
