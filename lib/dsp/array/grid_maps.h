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

//! A [1 2 1] / 4 filter with taps \p stride cells apart, along each axis that is long enough.
void blur(const DirectionGrid& grid, int stride, float* map, float* scratch);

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
