// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/link.h>

namespace gr::ccm::dsp {

/*!
 * \brief Splits wideband LS estimates into paths at delays that need not fall on samples.
 *
 *     h(n) = Σ_p h_p exp(−j 2π (n − (N − 1)/2) τ_p),    for subcarrier n of N  eq. (3)
 *
 * Delays τ are in periods of 1 / subcarrier spacing, from -0.5 to 0.5. DelaySearch finds them, and
 * the gains h_p are the least-squares fit. A subcarrier that is zero or not finite on every antenna
 * of a row is a null: it is left out, and zero in the result.
 */
class PathResolver
{
public:
    //! \param subcarriers evenly spaced, at least 2
    PathResolver(const Link& link, int subcarriers);
    //! \param indices of each value's subcarrier, in any order and with gaps
    PathResolver(const Link& link, const std::vector<int>& indices);
    ~PathResolver();

    /*!
     * \param users  [user]; a missing noise power is estimated
     * \param ls     [user][antenna][subcarrier]
     * \param rows   [user][path]; a path that is not there is invalid
     * \param gains  [user][path][antenna], at the centre of the band
     * \param delays [user][path], ascending, then NaN
     */
    void resolve(Rows users, const cfloat* ls, RowInfo* rows, cfloat* gains, float* delays);

    /*!
     * Sums the estimated paths on every subcarrier. What they leave of \p ls is kept as far
     * as it exceeds the noise, so that a channel with too many paths is not cut short.
     */
    void combine(Rows users,
                 const cfloat* ls,
                 const RowInfo* rows,
                 const cfloat* gains,
                 const float* delays,
                 cfloat* response);

private:
    struct State;
    std::unique_ptr<State> d_state;
};

} // namespace gr::ccm::dsp
