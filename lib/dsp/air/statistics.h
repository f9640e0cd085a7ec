// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/linalg.h"
#include "core/vectors.h"

namespace gr::ccm::dsp {

//! The probability that a Beta(a, b) variable is below \p x. An upper bound, close in the tail.
double beta_tail(double x, double a, double b);

/*!
 * \brief The power per antenna that comes from a direction, in K snapshots of noise.
 *
 *     T = Σ_{m≠n} |ρ_mn|²,    share² = (T − M(M−1)/K) / (M(M−1) (1 − 1/K))
 *
 * ρ is the antennas' sample correlation, and M(M−1)/K the mean of T for independent noise. One
 * source that has this share of every antenna's power makes each |ρ_mn| equal to it. The answer is
 * 0 unless T stands out, which independent noise does once in 10,000 times.
 */
class DirectionalPower
{
public:
    static constexpr int most_snapshots = 32;

    explicit DirectionalPower(int antennas);

    //! Where to write an antenna's snapshots before measure().
    cfloat* snapshots_of(int antenna)
    {
        return row_of(d_snapshots.data(), antenna, most_snapshots);
    }
    //! \p freedom is K: the \p count of snapshots, less what was fitted to them.
    float measure(int count, int freedom);

private:
    const int d_antennas;
    Complexes d_snapshots, d_normalised, d_gram;
};

/*!
 * Subtracts from each of \p values the one that the most are within \p tolerance of; of several
 * such, the first. So a half of the array is told from the half with channel 0. NaN takes no part.
 * \param period at which the values wrap, if they do
 */
void subtract_majority(float* values, int count, float tolerance, float period = 1e30f);

} // namespace gr::ccm::dsp
