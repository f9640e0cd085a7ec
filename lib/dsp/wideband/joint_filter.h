// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/linalg.h"
#include "core/vectors.h"

#include <gnuradio/ccm/dsp/uplink_mmse.h>

namespace gr::ccm::dsp {

/*!
 * \brief Moves the paths' estimates towards the MMSE estimate of them all together.
 *
 *     ĥ_p ← R_p (R_p + σ²/N I)⁻¹ (ĥ_p + Σ_q f_pᴴ f_q (g_q − ĥ_q) / N)
 *
 * These are Gauss-Seidel sweeps, for least-squares gains g and the paths' responses f on N
 * subcarriers. Close paths share their noise, which a filter of each alone cannot use. It pays only
 * once the R_p come from several frames. It is not in the paper.
 */
class JointFilter
{
public:
    explicit JointFilter(const Link& link);

    //! \p fitted and \p estimates are [path][antenna]; \p noise_power is that of one subcarrier.
    void refine(linalg::Input<cfloat> overlaps,
                const cfloat* fitted,
                const RowInfo* rows,
                const float* pas,
                float noise_power,
                cfloat* estimates);

private:
    const int d_antennas, d_cells;
    UplinkMmse d_mmse;
    Complexes d_row;
};

} // namespace gr::ccm::dsp
