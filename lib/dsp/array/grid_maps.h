// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/vectors.h"

#include <gnuradio/ccm/dsp/direction_grid.h>

// Operations on maps: one float per grid cell. Both axes wrap; a grid's margin keeps that harmless.

namespace gr::ccm::dsp {

//! A run of cells along one axis. It may go past the end.
struct CellRun {
    int first;
    int count;
};

//! sum(cell) += map(cell + shift)
void add_shifted(const DirectionGrid& grid, const float* map, int rows, int columns, float* sum);

//! A [1 2 1] / 4 filter with taps \p stride cells apart, on a ring of at least twice that length.
void blur_ring(const float* ring, int length, int stride, float* blurred);
/*!
 * The stride on the ring of all cells that is \p stride along an axis, or 0 if that is too short.
 * A row then goes on in the next instead of itself, which skews the seam by one cell.
 */
int ring_stride(const DirectionGrid& grid, int axis, int stride);
//! That filter along both axes.
void blur(const DirectionGrid& grid, int stride, float* map, float* scratch);

/*!
 * \brief Lowers the contrast of a PAS, and keeps its sum.
 *
 *     p ← (1 − amount) p + amount · c q
 *
 * A PAS from few frames still shows their fading. That suits the uplink, which has the same fading,
 * but not the downlink, which has its own. On a line q = p^¾. A plane has too many faint cells to
 * raise them all, so there q rises only above a gate, and spreads along the rows and the columns
 * that hold the PAS. The constants are empirical.
 */
void flatten_for_downlink(const DirectionGrid& grid, float amount, float* pas);

//! The map's maximum, between cells.
GridPoint refine_peak(const DirectionGrid& grid, const float* map, int cell);

//! The shortest run that holds all nonzero entries.
CellRun support_of(const float* profile, int cells);

//! The shortest run that leaves out at most \p excluded of the profile's sum.
CellRun shortest_run(const float* profile, int cells, double excluded);

//! The smallest box that leaves out at most \p excluded of the map's sum.
Footprint
footprint_of(const DirectionGrid& grid, const float* map, double excluded, float* scratch);

//! to - from along an axis, in bins, the short way round.
float bin_offset(const GridAxis& axis, float from, float to);

//! Bins between two boxes; negative if they overlap.
float gap_between(const DirectionGrid& grid, const Footprint& first, const Footprint& second);

//! Sets the strongest direction from a map of beam powers, among the cells where \p allowed is
//! positive.
void locate_peak(const DirectionGrid& grid,
                 const float* power,
                 const float* allowed,
                 float* scratch,
                 Bearing& bearing);

//! Sets the bearing's angle intervals to those of a box.
void describe_box(const DirectionGrid& grid, const Footprint& box, Bearing& bearing);

} // namespace gr::ccm::dsp
