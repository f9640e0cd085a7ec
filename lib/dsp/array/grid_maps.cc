// SPDX-License-Identifier: GPL-3.0-or-later
#include "array/grid_maps.h"

#include <numeric>

namespace gr::ccm::dsp {

namespace {
// Empirical: see docs/method.md#constants.
constexpr float softening_gate = 0.18f, crossed_share = 0.07f;
} // namespace

void add_shifted(const DirectionGrid& grid, const float* map, int rows, int columns, float* sum)
{
    const int width = grid.axis(1).cells, split = grid.axis(1).wrap(columns);
    for (int row = 0; row < grid.axis(0).cells; ++row) {
        const float* from = row_of(map, grid.axis(0).wrap(row + rows), width);
        float* to = row_of(sum, row, width);
        add_scaled(to, 1.0f, from + split, width - split);
        add_scaled(to + width - split, 1.0f, from, split);
    }
}

void blur_ring(const float* __restrict ring, int length, int stride, float* __restrict blurred)
{
    const auto span = [&](int first, int end, int before, int after) {
        for (int i = first; i < end; ++i)
            blurred[i] = 0.5f * ring[i] + 0.25f * (ring[i + before] + ring[i + after]);
    };
    span(0, stride, length - stride, stride);
    span(stride, length - stride, -stride, stride);
    span(length - stride, length, -stride, stride - length);
}

int ring_stride(const DirectionGrid& grid, int axis, int stride)
{
    return 4 * stride > grid.axis(axis).cells ? 0 : stride * (axis == 0 ? grid.axis(1).cells : 1);
}

void blur(const DirectionGrid& grid, int stride, float* map, float* scratch)
{
    blur_ring(map, grid.cells(), ring_stride(grid, 1, stride), scratch);
    blur_ring(scratch, grid.cells(), ring_stride(grid, 0, stride), map);
}

void flatten_for_downlink(const DirectionGrid& grid, float amount, float* pas)
{
    if (!(amount > 0))
        return;
    const int cells = grid.cells(), height = grid.axis(0).cells, width = grid.axis(1).cells;
    thread_local Floats storage;
    storage.resize(std::max(storage.size(), std::size_t(cells + width)));
    float* __restrict softened = storage.data(), * __restrict columns = softened + cells;
    const float total = sum(pas, cells), share = std::min(amount, 1.0f),
                per_top = 1 / (maximum(pas, cells) + 1e-37f);
    for (int g = 0; g < cells && height == 1; ++g)
        softened[g] = std::sqrt(pas[g] * per_top) * std::sqrt(std::sqrt(pas[g] * per_top));
    for (int g = 0; g < cells && height > 1; ++g)
        softened[g] = pas[g] * per_top / std::sqrt(pas[g] * per_top + softening_gate);
    const auto add = [&](float weight) {
        add_scaled(pas, weight * share * total / (sum(softened, cells) + 1e-30f), softened, cells);
    };
    scale(pas, 1 - share, cells);
    add(height == 1 ? 1 : 1 - crossed_share);
    if (height == 1)
        return;
    std::fill_n(columns, width, 0);
    for (int row = 0; row < height; ++row)
        add_scaled(columns, 1.0f, row_of(softened, row, width), width);
    for (int first = 0; first < cells; first += width) {
        const float level = sum(softened + first, width);
        for (int i = 0; i < width; ++i)
            softened[first + i] = level * columns[i] * grid.weights()[first + i];
    }
    add(crossed_share);
}

GridPoint refine_peak(const DirectionGrid& grid, const float* map, int cell)
{
    GridPoint point = grid.point(cell);
    for (int i = grid.linear(); i < 2; ++i)
        point[i] += parabola_peak(map[grid.shifted(cell, i - 1, -i)], map[cell],
                                  map[grid.shifted(cell, 1 - i, i)]);
    return point;
}

CellRun support_of(const float* profile, int cells)
{
    const float* end = profile + cells;
    const auto nonzero = [](float value) { return value != 0; };
    const float* start = std::find_if(profile, end, nonzero);
    CellRun widest_gap{ 0, 0 };
    for (const float* at = start; at != end;) {
        const float* gap = std::find(at, end, 0.0f);
        at = std::find_if(gap, end, nonzero);
        const int count = int(at - gap + (at == end ? start - profile : 0));
        if (count > widest_gap.count)
            widest_gap = { int(gap - profile), count };
    }
    return { (widest_gap.first + widest_gap.count) % cells, cells - widest_gap.count };
}

CellRun shortest_run(const float* profile, int cells, double excluded)
{
    thread_local Floats storage;
    storage.resize(std::max(storage.size(), std::size_t(2 * cells + 1)));
    float* const before = storage.data();
    std::partial_sum(profile, profile + cells, before + 1);
    const float total = before[cells], allowed = float(excluded);
#pragma omp simd
    for (int cell = 1; cell <= cells; ++cell)
        before[cells + cell] = total + before[cell];
    // The longest run that can be left out. It never has to shrink, so it only slides and grows.
    CellRun gap{ 0, 0 };
    for (int first = 0; first < cells; ++first)
        while (before[first + gap.count + 1] - before[first] <= allowed && gap.count < cells - 1)
            gap = { first, gap.count + 1 };
    return { (gap.first + gap.count) % cells, cells - gap.count };
}

Footprint footprint_of(const DirectionGrid& grid, const float* map, double excluded, float* scratch)
{
    Footprint box{ { 0, 0 }, { 0, 0 } };
    const int height = grid.axis(0).cells, width = grid.axis(1).cells;
    for (int i = grid.linear(); i < 2; ++i) {
        const GridAxis& axis = grid.axis(i);
        std::fill_n(scratch, axis.cells, 0);
        for (int row = 0; row < height; ++row) {
            if (i == 0)
                scratch[row] = sum(row_of(map, row, width), width);
            else
                add_scaled(scratch, 1.0f, row_of(map, row, width), width);
        }
        const CellRun run = shortest_run(scratch, axis.cells, excluded);
        box.centre[i] =
            float(std::fmod(run.first + 0.5 * (run.count - 1), axis.cells) / axis.cells_per_bin);
        box.half_width[i] = 0.5f * float(run.count) / float(axis.cells_per_bin);
    }
    return box;
}

float bin_offset(const GridAxis& axis, float from, float to)
{
    const float period = float(axis.bins()), offset = to - from;
    return offset - period * std::nearbyint(offset / period);
}

float gap_between(const DirectionGrid& grid, const Footprint& first, const Footprint& second)
{
    float gap = -std::numeric_limits<float>::infinity();
    for (int i = grid.linear(); i < 2; ++i) {
        const float distance =
            std::abs(bin_offset(grid.axis(i), first.centre[i], second.centre[i]));
        gap = std::max(gap, distance - first.half_width[i] - second.half_width[i]);
    }
    return gap;
}

void locate_peak(const DirectionGrid& grid,
                 const float* power,
                 const float* allowed,
                 float* scratch,
                 Bearing& bearing)
{
    const int cells = grid.cells();
    for (int g = 0; g < cells; ++g)
        scratch[g] = power[g] * float(allowed[g] > 0);
    const int cell = argmax(scratch, cells);
    const auto angles = grid.angles_deg(refine_peak(grid, power, cell));
    bearing.azimuth_deg = float(angles[0]);
    bearing.elevation_deg = float(angles[1]);
    bearing.peak_power = scratch[cell] / float(grid.active_antennas());
}

void describe_box(const DirectionGrid& grid, const Footprint& box, Bearing& bearing)
{
    const auto angles_at = [&](int row_side, int column_side) {
        GridPoint point;
        for (int i = 0; i < 2; ++i) {
            const GridAxis& axis = grid.axis(i);
            const int side = i == 0 ? row_side : column_side;
            const bool whole = 2 * box.half_width[i] >= axis.bins();
            point[i] = whole
                           ? 0.5 * (1 + side) * (axis.cells - 1e-6)
                           : (box.centre[i] + float(side) * box.half_width[i]) * axis.cells_per_bin;
        }
        return grid.angles_deg(point);
    };

    std::array<double, 2> low, high;
    if (grid.linear()) {
        low = angles_at(0, -1);
        high = angles_at(0, 1);
    } else {
        const auto centre = low = high = angles_at(0, 0);
        for (int corner = 0; corner < 9; ++corner) {
            const auto angles = angles_at(corner / 3 - 1, corner % 3 - 1);
            for (int i = 0; i < 2; ++i) {
                const double unwrapped = centre[i] + std::remainder(angles[i] - centre[i], 360);
                low[i] = std::min(low[i], unwrapped);
                high[i] = std::max(high[i], unwrapped);
            }
        }
    }
    bearing.azimuth_low_deg = float(low[0]);
    bearing.azimuth_high_deg = float(high[0]);
    bearing.elevation_low_deg = float(low[1]);
    bearing.elevation_high_deg = float(high[1]);
}

} // namespace gr::ccm::dsp
