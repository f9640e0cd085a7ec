// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/geometry.h"
#include "core/require.h"
#include "core/vectors.h"

#include <algorithm>
#include <gnuradio/ccm/dsp/direction_grid.h>
#include <numeric>

namespace gr::ccm::dsp {

namespace {

constexpr Vec3 x_axis{ 1, 0, 0 }, y_axis{ 0, 1, 0 }, z_axis{ 0, 0, 1 };
// In wavelengths. A lattice replaces the positions, so it has to fit far more closely.
constexpr double flat_tolerance = 0.02;
constexpr double lattice_tolerance = 1e-3;
constexpr double max_steering_entries = 1 << 24;

//! Orthonormal axes along which the antennas spread by more than the tolerance.
std::vector<Vec3> span_of(std::vector<Vec3> offsets, double tolerance_m)
{
    std::vector<Vec3> span;
    while (span.size() < 3) {
        const Vec3 farthest = *std::max_element(
            offsets.begin(), offsets.end(), [](auto& a, auto& b) { return length(a) < length(b); });
        if (length(farthest) <= tolerance_m)
            break;
        span.push_back(normalised(farthest));
        for (auto& offset : offsets)
            offset = without(offset, span.back());
    }
    return span;
}

//! \p unit or its opposite, whichever points along the first preferred axis it is not square to.
Vec3 oriented(const Vec3& unit, std::initializer_list<Vec3> preferred)
{
    for (const auto& axis : preferred)
        if (std::abs(dot(unit, axis)) > 0.05)
            return plus({}, std::copysign(1.0, dot(unit, axis)), unit);
    return unit;
}

Vec3 square_to(const Vec3& unit, const Vec3& preferred, const Vec3& fallback)
{
    const Vec3 candidate = without(preferred, unit);
    return normalised(length(candidate) > 0.05 ? candidate : without(fallback, unit));
}

std::vector<double> coordinates_along(const std::vector<Vec3>& positions, const Vec3& unit)
{
    std::vector<double> coordinates;
    for (const auto& position : positions)
        coordinates.push_back(dot(position, unit));
    return coordinates;
}

//! The length of a uniform aperture with the same second moment.
double aperture_of(const std::vector<double>& coordinates)
{
    const double count = double(coordinates.size());
    const double mean = std::accumulate(coordinates.begin(), coordinates.end(), 0.0) / count;
    double squares = 0;
    for (const double coordinate : coordinates)
        squares += (coordinate - mean) * (coordinate - mean);
    return std::sqrt(12 * squares / count);
}

//! Fills in the axis's lattice and returns its number of sites, or 0 if there is none.
int fit_lattice(GridAxis& axis, const std::vector<double>& coordinates, double tolerance_m)
{
    auto sorted = coordinates;
    std::sort(sorted.begin(), sorted.end());
    const double extent = sorted.back() - sorted.front();
    double gap = extent;
    for (std::size_t i = 1; i < sorted.size(); ++i)
        if (sorted[i] - sorted[i - 1] > 2 * tolerance_m)
            gap = std::min(gap, sorted[i] - sorted[i - 1]);
    const double steps = std::round(extent / gap);
    if (steps > 4.0 * double(sorted.size()))
        return 0;
    axis.pitch_m = extent / steps;
    for (const double coordinate : coordinates) {
        const double site = (coordinate - sorted.front()) / axis.pitch_m;
        if (std::abs(site - std::round(site)) * axis.pitch_m > tolerance_m)
            return 0;
        axis.lattice.push_back(int(std::lround(site)));
    }
    return int(steps) + 1;
}

void sample_lattice(GridAxis& axis, int sites, double wavelength_m, int least_visible_cells)
{
    const double visible_bins = sites * std::min(1.0, 2 * axis.pitch_m / wavelength_m);
    axis.cells_per_bin = 4;
    while (axis.cells_per_bin < 128 &&
           axis.cells_per_bin * visible_bins < 0.75 * least_visible_cells)
        axis.cells_per_bin *= 2;
    axis.cells = sites * axis.cells_per_bin;
    axis.step = wavelength_m / (axis.pitch_m * axis.cells);
    axis.periodic = true;
}

//! Samples \p range, with a margin unless it is periodic, for an aperture given in wavelengths.
void sample_range(GridAxis& axis, double range, double aperture, int cells_per_bin, int least_cells)
{
    const double bins = std::ceil(range * std::min(aperture, 1e4));
    axis.cells_per_bin = std::max(cells_per_bin, int(std::ceil(least_cells / bins)));
    const int cells = int(bins) * axis.cells_per_bin;
    axis.step = range / cells;
    axis.cells = axis.periodic ? cells : (cells + cells / 8 + 11) / 8 * 8;
}

} // namespace

DirectionGrid::DirectionGrid(std::vector<Vec3> positions_m,
                             std::vector<bool> active,
                             double carrier_hz)
    : DirectionGrid(ArrayResponse(std::move(positions_m), std::move(active)), carrier_hz)
{
}

DirectionGrid::DirectionGrid(const ArrayResponse& array, double carrier_hz)
    : d_array(array.relative_to(0)),
      d_carrier_hz(carrier_hz),
      d_wavelength_m(speed_of_light / carrier_hz)
{
    const auto span = span_of(d_array.positions_m(), flat_tolerance * d_wavelength_m);
    require(!span.empty(), "the array spans almost nothing of a wavelength of ", d_wavelength_m,
            " m: give positions in metres and uplink_hz in hertz");
    if (span.size() == 3)
        lay_sphere();
    else
        lay_flat(span);
    require(d_layout != Layout::irregular ||
                double(d_axes[0].cells) * d_axes[1].cells * antennas() <= max_steering_entries,
            "the array is too many wavelengths across for an irregular layout: give positions in "
            "metres and uplink_hz in hertz, or use a regular lattice");
    set_weights();
}

void DirectionGrid::lay_flat(const std::vector<Vec3>& span)
{
    const bool line = span.size() == 1;
    if (line) {
        d_axes[1].unit = oriented(span[0], { y_axis, x_axis, z_axis });
        d_normal = square_to(d_axes[1].unit, x_axis, y_axis);
        d_axes[0].lattice.assign(antennas(), 0);
    } else {
        d_normal = oriented(cross(span[0], span[1]), { x_axis, z_axis, y_axis });
        d_axes[1].unit = square_to(d_normal, y_axis, x_axis);
        d_axes[0].unit = oriented(cross(d_normal, d_axes[1].unit), { z_axis, x_axis });
    }

    const double tolerance_m = lattice_tolerance * d_wavelength_m;
    std::array<std::vector<double>, 2> coordinates;
    std::array<int, 2> sites{ 1, 1 };
    for (int i = line; i < 2; ++i) {
        coordinates[i] = coordinates_along(d_array.positions_m(), d_axes[i].unit);
        sites[i] = fit_lattice(d_axes[i], coordinates[i], tolerance_m);
    }
    const int site_count = sites[0] * sites[1];
    const bool lattice = site_count > 0 && site_count <= 4 * antennas() &&
                         !d_array.elements().differ() &&
                         span_of(d_array.positions_m(), tolerance_m).size() == span.size();

    const int least_cells = line ? 128 : 32;
    for (int i = line; i < 2; ++i) {
        if (lattice)
            sample_lattice(d_axes[i], sites[i], d_wavelength_m, least_cells);
        else
            sample_range(d_axes[i], 2, aperture_of(coordinates[i]) / d_wavelength_m, line ? 4 : 3,
                         least_cells);
    }
    if (!lattice)
        return;
    d_orthogonal_bins = site_count == antennas() && active_antennas() == antennas();
    const bool in_order = std::is_sorted(d_axes[1].lattice.begin(), d_axes[1].lattice.end());
    d_layout = line && d_orthogonal_bins && in_order ? Layout::uniform_line : Layout::lattice;
}

void DirectionGrid::lay_sphere()
{
    double aperture_m = 0;
    for (const auto& unit : { x_axis, y_axis, z_axis })
        aperture_m =
            std::max(aperture_m, aperture_of(coordinates_along(d_array.positions_m(), unit)));
    d_spherical = true;
    d_axes[1].periodic = true;
    sample_range(d_axes[0], pi, aperture_m / d_wavelength_m, 3, 24);
    sample_range(d_axes[1], 2 * pi, aperture_m / d_wavelength_m, 3, 48);
}

void DirectionGrid::set_weights()
{
    // One cell beyond the horizon counts, so that a source on it has cells on both sides.
    const double horizon = 1 + std::max(d_axes[0].step, d_axes[1].step);
    for (int cell = 0; cell < cells(); ++cell) {
        const double row = d_axes[0].coordinate(point(cell)[0]);
        if (d_spherical)
            d_weights.push_back(std::abs(row) < pi / 2 + 1e-9 ? float(std::max(std::cos(row), 0.05))
                                                              : 0);
        else
            d_weights.push_back(length(direction(point(cell))) <= horizon);
    }
}

GridPoint DirectionGrid::point(int cell) const
{
    return { double(cell / d_axes[1].cells), double(cell % d_axes[1].cells) };
}

int DirectionGrid::shifted(int cell, int rows, int columns) const
{
    const int width = d_axes[1].cells;
    return d_axes[0].wrap(cell / width + rows) * width + d_axes[1].wrap(cell % width + columns);
}

Vec3 DirectionGrid::direction(GridPoint point) const
{
    const double row = d_axes[0].coordinate(point[0]), column = d_axes[1].coordinate(point[1]);
    if (d_spherical)
        return towards(column, row);
    const Vec3 in_plane = plus(plus({}, row, d_axes[0].unit), column, d_axes[1].unit);
    return plus(in_plane, std::sqrt(std::max(0.0, 1 - dot(in_plane, in_plane))), d_normal);
}

std::array<double, 2> DirectionGrid::angles_deg(GridPoint point) const
{
    for (int i = 0; i < 2; ++i)
        if (d_axes[i].periodic)
            point[i] -= d_axes[i].cells * std::floor(point[i] / d_axes[i].cells);
    const Vec3 u = normalised(direction(point));
    return { std::atan2(u[1], u[0]) / degree, std::asin(std::clamp(u[2], -1.0, 1.0)) / degree };
}

double DirectionGrid::phase(int antenna, const Vec3& direction) const
{
    return d_array.phase(antenna, { direction, d_carrier_hz });
}

void DirectionGrid::steering(GridPoint point, double carrier_ratio, cfloat* response) const
{
    if (d_array.elements().facings.empty() && !d_array.elements().table)
        return d_array.respond({ direction(point), carrier_ratio * d_carrier_hz }, response);
    d_array.respond({ direction(point), d_carrier_hz }, response);
    const float gain = energy(response, antennas()) / float(active_antennas());
    if (carrier_ratio != 1)
        d_array.respond({ direction(point), carrier_ratio * d_carrier_hz }, response);
    scale(response, 1 / std::sqrt(gain + 1e-30f), antennas());
}

} // namespace gr::ccm::dsp
