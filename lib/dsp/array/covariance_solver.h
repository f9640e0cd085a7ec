// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "array/manifold.h"

namespace gr::ccm::dsp {

//! Solves with C = Σ pas_g a_g a_gᴴ + loading I at the uplink carrier.
class CovarianceSolver
{
public:
    static std::unique_ptr<CovarianceSolver> make(Manifold& manifold);
    virtual ~CovarianceSolver() = default;

    //! Returns the loading in use, which is larger if rounding would make C indefinite.
    float factor(const float* pas, float loading);
    virtual double log_determinant() const = 0;
    //! x = C⁻¹ y
    virtual void solve(const cfloat* y, cfloat* x) = 0;
    //! response_g = a_gᴴ C⁻¹ a_g. Returns the trace of C⁻¹.
    virtual float inverse_response(float* response) = 0;
    //! That trace alone.
    virtual float inverse_trace() = 0;

protected:
    explicit CovarianceSolver(Manifold& manifold)
        : d_manifold(manifold),
          d_antennas(manifold.grid().antennas())
    {
    }
    virtual bool try_factor(const float* pas, float loading) = 0;

    Manifold& d_manifold;
    const int d_antennas;
};

std::unique_ptr<CovarianceSolver> make_mirrored_solver(Manifold& manifold);
std::unique_ptr<CovarianceSolver> make_toeplitz_solver(Manifold& manifold);

} // namespace gr::ccm::dsp
