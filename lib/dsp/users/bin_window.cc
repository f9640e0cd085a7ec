// SPDX-License-Identifier: GPL-3.0-or-later
#include "users/bin_window.h"
#include "core/linalg.h"

#include <utility>

namespace gr::ccm::dsp {

BinWindow::BinWindow(const DirectionGrid& grid, int bins) : d_grid(grid)
{
    const Offset count{ int(std::ceil(grid.axis(0).bins())), int(std::ceil(grid.axis(1).bins())) };
    for (int row = 0; row < count[0]; ++row)
        for (int column = 0; column < count[1]; ++column)
            d_offsets.push_back({ row - (count[0] - 1) / 2, column - (count[1] - 1) / 2 });
    // Measured from a little off centre, so that ties fall to one side and the patch stays compact.
    const auto distance = [](const Offset& offset) {
        return std::hypot(offset[0] - 0.2, offset[1] - 0.3);
    };
    std::stable_sort(d_offsets.begin(), d_offsets.end(),
                     [&](auto& a, auto& b) { return distance(a) < distance(b); });
    // An array packed closer than half a wavelength may have fewer bins than antennas.
    d_offsets.resize(std::min<std::size_t>(bins, d_offsets.size()));
    d_offsets.shrink_to_fit();
    for (auto& offset : d_offsets) {
        for (int i = 0; i < 2; ++i) {
            offset[i] *= grid.axis(i).cells_per_bin;
            d_low[i] = std::min(d_low[i], offset[i]);
            d_high[i] = std::max(d_high[i], offset[i]);
        }
    }
    d_runs = { runs_covering(false), runs_covering(true) };
}

std::vector<BinWindow::Run> BinWindow::runs_covering(bool whole_bins) const
{
    const Offset per_bin{ d_grid.axis(0).cells_per_bin, d_grid.axis(1).cells_per_bin };
    std::vector<bool> is_bin(d_grid.cells());
    for (const auto& offset : d_offsets)
        is_bin[d_grid.shifted(0, offset[0], offset[1])] = true;
    const auto covered = [&](int row, int column) {
        // The nearest bin must be in the window, or all the bins around.
        for (int corner = 0; corner < 4; ++corner) {
            const auto bin = [&](int axis, double cell, bool upper) {
                const double bins = cell / per_bin[axis];
                return per_bin[axis] * int(whole_bins ? std::floor(bins + 0.5)
                                           : upper    ? std::ceil(bins)
                                                      : std::floor(bins));
            };
            if (!is_bin[d_grid.shifted(0, bin(0, row, corner & 1), bin(1, column, corner & 2))])
                return false;
        }
        return true;
    };

    std::vector<Run> runs;
    for (int row = d_low[0] - per_bin[0] / 2; row < d_high[0] + (per_bin[0] + 1) / 2; ++row) {
        bool open = false;
        for (int column = d_low[1] - per_bin[1] / 2; column < d_high[1] + (per_bin[1] + 1) / 2;
             ++column) {
            const bool continued = std::exchange(open, covered(row, column));
            if (open && !continued)
                runs.push_back({ { row, column }, 0 });
            if (open)
                runs.back().count = std::min(runs.back().count + 1, d_grid.axis(1).cells);
        }
    }
    return runs;
}

int BinWindow::search(const float* power, float* score) const
{
    const int cells = d_grid.cells();
    std::fill_n(score, cells, 0);
    for (const auto& offset : d_offsets)
        add_shifted(d_grid, power, offset[0], offset[1], score);
    // A window over every bin ties everywhere; rounding must not choose.
    const float good_enough = maximum(score, cells) * (1 - 1e-6f);
    return int(
        std::find_if(score, score + cells - 1, [&](float value) { return value >= good_enough; }) -
        score);
}

int BinWindow::anchor_of(const Bearing& bearing) const
{
    const float cell = std::floor(bearing.window_cell + 0.5f);
    return cell >= 0 && cell < float(d_grid.cells()) ? int(cell) : -1;
}

Footprint BinWindow::box(double anchor, bool whole_bins) const
{
    const int cell = int(std::floor(anchor + 0.5));
    GridPoint point = d_grid.point(cell);
    point[1] += anchor - cell;
    Footprint box{ { 0, 0 }, { 0, 0 } };
    for (int i = d_grid.linear(); i < 2; ++i) {
        const float per_bin = float(d_grid.axis(i).cells_per_bin);
        box.centre[i] = (float(point[i]) + 0.5f * float(d_low[i] + d_high[i])) / per_bin;
        box.half_width[i] = 0.5f * (float(d_high[i] - d_low[i]) / per_bin + float(whole_bins));
    }
    return box;
}

void BinWindow::cover(int anchor, bool whole_bins, float* mask) const
{
    std::fill_n(mask, d_grid.cells(), 0);
    const int width = d_grid.axis(1).cells;
    for (const Run& run : d_runs[whole_bins]) {
        const int first = d_grid.shifted(anchor, run.first[0], run.first[1]);
        const int column = first % width, before_end = std::min(run.count, width - column);
        std::fill_n(mask + first, before_end, 1);
        std::fill_n(mask + first - column, run.count - before_end, 1);
    }
}

void BinWindow::basis(int anchor, double carrier_ratio, cfloat* vectors) const
{
    const auto matrix = linalg::view(vectors, d_grid.antennas(), int(d_offsets.size()));
    const GridPoint centre = d_grid.point(anchor);
    for (int bin = 0; bin < matrix.columns; ++bin) {
        const Offset& offset = d_offsets[bin];
        d_grid.steering(
            { centre[0] + offset[0] / carrier_ratio, centre[1] + offset[1] / carrier_ratio },
            carrier_ratio, matrix.column(bin));
    }
    linalg::orthonormalise(matrix);
}

} // namespace gr::ccm::dsp
