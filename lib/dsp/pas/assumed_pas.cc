// SPDX-License-Identifier: GPL-3.0-or-later
#include "pas/assumed_pas.h"

namespace gr::ccm::dsp {

namespace {

//! The inverse of the distribution function. The Laplacian is cut at one standard deviation.
double offset_at(PasShape shape, double quantile)
{
    const double centred = 2 * quantile - 1;
    if (shape == PasShape::uniform)
        return centred;
    const double rate = std::sqrt(2.0);
    return std::copysign(-std::log1p(-std::abs(centred) * (1 - std::exp(-rate))) / rate, centred);
}

} // namespace

AssumedPas::AssumedPas(const Link& link, const std::vector<double>& quantiles)
    : d_link(link),
      d_profiles{ Floats(link.grid().axis(0).cells, 1), Floats(link.grid().axis(1).cells) }
{
    for (const double quantile : quantiles)
        d_offsets.push_back(offset_at(link.config().pas_shape, quantile));
}

//! \p centre and \p half_width are in cells.
void AssumedPas::fill_axis(const GridAxis& axis,
                           double centre,
                           double half_width,
                           Floats& profile) const
{
    const bool cosine = !d_link.grid().spherical();
    if (axis.periodic)
        centre -= axis.cells * std::floor(centre / axis.cells);
    const auto angle_at = [&](double cell) {
        return cosine ? std::asin(std::clamp(axis.coordinate(cell), -1.0, 1.0))
                      : axis.coordinate(cell);
    };
    const double low = angle_at(centre - half_width), high = angle_at(centre + half_width);
    const double mean = (low + high) / 2, spread = (high - low) / 2;

    std::fill(profile.begin(), profile.end(), 0);
    for (const double offset : d_offsets) {
        const double coordinate =
            cosine ? cosine_at(mean, spread * offset) : mean + spread * offset;
        const double cell = coordinate / axis.step + axis.cells / 2, below = std::floor(cell);
        profile[axis.wrap(int(below))] += float(1 - (cell - below));
        profile[axis.wrap(int(below) + 1)] += float(cell - below);
    }
}

float AssumedPas::estimate(const Observation& observation, float* pas)
{
    const Footprint& interval = observation.interval;
    const DirectionGrid& grid = d_link.grid();
    for (int i = grid.linear(); i < 2; ++i) {
        const double per_bin = grid.axis(i).cells_per_bin;
        fill_axis(grid.axis(i), interval.centre[i] * per_bin, interval.half_width[i] * per_bin,
                  d_profiles[i]);
    }
    for (const float row : d_profiles[0])
        for (const float column : d_profiles[1])
            *pas++ = row * column;
    return 0;
}

} // namespace gr::ccm::dsp
