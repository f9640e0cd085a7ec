// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/link.h>

namespace gr::ccm::dsp {

/*!
 * \brief Keeps the part of each row that lies in a few angular bins Q.
 *
 *     ĥ = Φ(ψ)ᴴ [Fᴴ]_Q [F Φ(ψ) y]_Q                                            eq. (25)
 *
 * Q is the row's window (SBEM), or with Filter::pursuit the bins that matching pursuit picks. The
 * predicted error per antenna is |Q| σ² / M, plus what was cut off beyond the noise.
 */
class SparseFilter
{
public:
    explicit SparseFilter(const Link& link);
    ~SparseFilter();

    //! \p channel and \p filtered are [row][antenna] and do not overlap.
    void process(Rows rows, const cfloat* channel, const Bearing* bearings, cfloat* filtered);

private:
    struct State;
    std::unique_ptr<State> d_state;
};

} // namespace gr::ccm::dsp
