// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "array/grid_maps.h"

namespace gr::ccm::dsp {

/*!
 * \brief The index set Q of eq. (20): a compact patch of κ bins.
 *
 * Moving its anchor by a cell is a spatial rotation ψ, so the search is for the anchor g with the
 * largest Σ_q |a_{g + offset_q}ᴴ y|².
 */
class BinWindow
{
public:
    using Offset = std::array<int, 2>;

    BinWindow(const DirectionGrid& grid, int bins);

    //! In cells from the anchor.
    const std::vector<Offset>& offsets() const { return d_offsets; }
    //! The anchor at which the bins hold the most of \p power. \p score gets every anchor's sum.
    int search(const float* power, float* score) const;
    //! The cell nearest to an anchor that a stream carried, or -1 if it is not on the grid.
    int anchor_of(const Bearing& bearing) const;
    //! Up to the outer bins' centres, which is the paper's interval, or with \p whole_bins their
    //! edges.
    Footprint box(double anchor, bool whole_bins) const;
    //! 1 on the cells in that reach, 0 elsewhere.
    void cover(int anchor, bool whole_bins, float* mask) const;
    //! Orthonormal [bin][antenna] responses; the bins narrow with the carrier, as DFT bins do.
    void basis(int anchor, double carrier_ratio, cfloat* vectors) const;

private:
    struct Run {
        Offset first;
        int count;
    };

    std::vector<Run> runs_covering(bool whole_bins) const;

    const DirectionGrid& d_grid;
    std::array<std::vector<Run>, 2> d_runs;
    std::vector<Offset> d_offsets;
    Offset d_low{ 0, 0 }, d_high{ 0, 0 };
};

} // namespace gr::ccm::dsp
