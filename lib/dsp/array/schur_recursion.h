// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/fft.h"

#include <optional>

namespace gr::ccm::dsp {

/*!
 * \brief The prediction filter a of a Toeplitz covariance, C a = error · e₀, in O(M log² M).
 *
 *     u ← u + κ v,    v ← z (v + κ* u),    κ = −u_j / v_j
 *
 * is Schur's step j, on u_i = r_{i+1} and v_i = r_i for the lags r. n steps together make
 *
 *     u ← α u + β v,    v ← zⁿ (β̄ u + ᾱ v),    and in the end    a = α + z β
 *
 * with polynomials α and β that depend on n values of u and v alone. So a long recursion is two
 * short ones and some FFTs (Ammar and Gragg, 1988). Unlike Levinson's it bears single precision.
 */
class SchurRecursion
{
public:
    explicit SchurRecursion(int size);

    //! Lag 0 is taken as \p power. False if C is not positive definite.
    bool run(const cfloat* lags, float power, cfloat* filter);
    //! Of the predictions of every order, over the power. Their product is det (C / power).
    const Floats& errors() const { return d_errors; }

private:
    struct Stage {
        explicit Stage(int steps, bool last);
        std::optional<Fft> fft;
        Complexes u, v, alpha, beta;
        Complexes first_alpha, first_beta; //!< the spectra of its first half
    };

    void halve(Stage* stage);
    void step_through(Stage& stage);

    const int d_size;
    int d_order = 0;
    std::vector<Stage> d_stages; //!< each of half the steps of the one before
    Floats d_errors, d_parts;
};

} // namespace gr::ccm::dsp
