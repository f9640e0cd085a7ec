// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/archive.h>
#include <gnuradio/ccm/dsp/link.h>
#include <gnuradio/ccm/dsp/ls_frame.h>

namespace gr::ccm::dsp {

/*!
 * \brief Splits wideband LS estimates into paths at delays that need not fall on samples.
 *
 *     h(n) = Σ_p h_p exp(−j 2π (n − (N − 1)/2) τ_p),    for subcarrier n of N  eq. (3)
 *
 * Delays τ are in periods of 1 / subcarrier spacing, from -0.5 to 0.5. DelaySearch finds them, and
 * the gains h_p are the least-squares fit. A subcarrier that is zero or not finite on every antenna
 * of a row is a null: it is left out, and zero in the result.
 *
 * With a memory, a user who has a pilot alone gets the delays that fit its last frames together.
 * Those are first moved by the change in its timing, and forgotten if the new frame is unlike them.
 */
class PathResolver
{
public:
    //! \param subcarriers evenly spaced, at least 2
    PathResolver(const Link& link, int subcarriers);
    //! \param indices of each value's subcarrier, in any order and with gaps
    PathResolver(const Link& link, const std::vector<int>& indices, SharedUserModels models = {});
    ~PathResolver();

    /*!
     * \param users  [user]; a missing noise power is estimated
     * \param ls     [user][antenna][subcarrier]
     * \param rows   [user][path]; a path that is not there is invalid
     * \param gains  [user][path][antenna], at the centre of the band
     * \param delays [user][path], ascending, then NaN
     */
    void resolve(Rows users, const cfloat* ls, RowInfo* rows, cfloat* gains, float* delays);
    //! \param earlier null, or for the same paths' gains in the frames before, newest first:
    //!                [user][path][memory − 1][antenna], and zeros where there is none
    void resolve(
        Rows users, const cfloat* ls, RowInfo* rows, cfloat* gains, float* delays, cfloat* earlier);

    /*!
     * Sums the estimated paths on every subcarrier. What they leave of \p ls goes through a
     * ResidueFilter, so that neither faint paths nor too many are cut short.
     */
    void combine(Rows users,
                 const cfloat* ls,
                 const RowInfo* rows,
                 const cfloat* gains,
                 const float* delays,
                 cfloat* response);
    //! \param pas null, or the paths' [user][path][cell], with which a link that has a memory
    //!            filters them together
    void combine(Rows users,
                 const cfloat* ls,
                 const RowInfo* rows,
                 const cfloat* gains,
                 const float* delays,
                 const float* pas,
                 cfloat* response);
    //! Saves or restores what it remembers of earlier frames.
    void transfer(Archive& archive);

private:
    struct State;
    std::unique_ptr<State> d_state;
};

} // namespace gr::ccm::dsp
