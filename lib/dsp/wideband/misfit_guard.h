// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "wideband/delay_search.h"

namespace gr::ccm::dsp {

/*!
 * \brief Keeps a wideband estimate from being worse than its input y where paths do not describe y.
 *
 * Junk on some subcarriers, or a step between two, spreads over all delays as noise does. But it
 * leaves a residual that is uneven over the subcarriers, whose median then bounds the noise σ². An
 * estimate ĥ that is further from y than that noise allows is moved back, as James and Stein would:
 *
 *     ĥ + (1 − σ² / mean |y − ĥ|²) (y − ĥ)
 *
 * That is done for single subcarriers, and then for the whole row.
 */
class MisfitGuard
{
public:
    MisfitGuard(int antennas, int active_antennas, int subcarriers);

    //! Gives the row its noise. Returns the number of paths, whose fit the \p search is left with.
    int infer_noise(DelaySearch& search,
                    const cfloat* response,
                    const std::vector<char>& used,
                    float* delays,
                    RowInfo& info);
    //! Takes the \p error that the \p estimate is expected to have, and returns the one it then
    //! has.
    float restore(const cfloat* response,
                  const std::vector<char>& used,
                  float error,
                  RowInfo& info,
                  cfloat* estimate);

private:
    const int d_antennas, d_active, d_subcarriers;
    Floats d_powers, d_sorted;
};

} // namespace gr::ccm::dsp
