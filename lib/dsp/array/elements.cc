// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/geometry.h"
#include "core/require.h"

#include <algorithm>
#include <gnuradio/ccm/dsp/elements.h>

namespace gr::ccm::dsp {

namespace {

struct Between {
    std::array<std::size_t, 2> places;
    std::array<double, 2> weights;
};

Between between(const std::vector<double>& axis, double value)
{
    const std::size_t above = std::upper_bound(axis.begin(), axis.end(), value) - axis.begin();
    if (above == 0 || above == axis.size())
        return { { above - (above > 0), 0 }, { 1, 0 } };
    const double share = (value - axis[above - 1]) / (axis[above] - axis[above - 1]);
    return { { above - 1, above }, { 1 - share, share } };
}

//! The gap between the last azimuth and the first is bridged like any other.
Between around(const std::vector<double>& axis, double azimuth_deg)
{
    const double turned = azimuth_deg - 360 * std::floor((azimuth_deg - axis.front()) / 360);
    if (turned <= axis.back())
        return between(axis, turned);
    const double share = (turned - axis.back()) / (axis.front() + 360 - axis.back());
    return { { axis.size() - 1, 0 }, { 1 - share, share } };
}

} // namespace

void ResponseTable::multiply(const Vec3& direction,
                             double carrier_hz,
                             std::complex<double>* response) const
{
    const Between carrier = between(carriers_hz, carrier_hz),
                  azimuth = around(azimuths_deg, std::atan2(direction[1], direction[0]) / degree),
                  elevation = between(elevations_deg,
                                      std::asin(std::clamp(direction[2], -1.0, 1.0)) / degree);
    const std::size_t directions = azimuths_deg.size() * elevations_deg.size(),
                      antennas = gains.size() / directions / carriers_hz.size(),
                      first = carrier.places[carrier.weights[1] > 0.5] * directions;
    for (std::size_t m = 0; m < antennas; ++m) {
        std::complex<double> gain = 0;
        for (int corner = 0; corner < 4; ++corner) {
            const std::size_t place = first + azimuth.places[corner / 2] * elevations_deg.size() +
                                      elevation.places[corner % 2];
            gain += azimuth.weights[corner / 2] * elevation.weights[corner % 2] *
                    std::complex<double>(gains[place * antennas + m]);
        }
        response[m] *= gain;
    }
}

void Elements::check(int antennas) const
{
    require(slants_deg.empty() || int(slants_deg.size()) == antennas,
            "slant_deg needs one value per antenna");
    require(facings.empty() || int(facings.size()) == antennas,
            "facing_deg needs one direction per antenna");
    require(!table ||
                (!table->gains.empty() &&
                 table->gains.size() == table->carriers_hz.size() * table->azimuths_deg.size() *
                                            table->elevations_deg.size() * antennas),
            "the response table needs a value for each carrier, direction and antenna");
}

bool Elements::differ() const
{
    return table || std::any_of(facings.begin(), facings.end(), [&](const Vec3& facing) {
               return length(plus(facing, -1, facings[0])) > 1e-6;
           });
}

Elements Elements::of(const std::vector<int>& antennas) const
{
    Elements some;
    for (const int m : antennas) {
        if (!slants_deg.empty())
            some.slants_deg.push_back(slants_deg[m]);
        if (!facings.empty())
            some.facings.push_back(facings[m]);
    }
    require(!table, "a response table goes with antennas of one slant");
    return some;
}

double tr38901_gain(const Vec3& facing, const Vec3& direction)
{
    const Vec3 level = cross({ 0, 0, 1 }, facing);
    const Vec3 left = length(level) > 1e-6 ? normalised(level) : Vec3{ 0, 1, 0 },
               up = cross(facing, left);
    const double azimuth = std::atan2(dot(direction, left), dot(direction, facing)) / degree,
                 elevation = std::asin(std::clamp(dot(direction, up), -1.0, 1.0)) / degree;
    return std::pow(
        10, -std::min(12 * (azimuth * azimuth + elevation * elevation) / (65 * 65), 30.0) / 20);
}

} // namespace gr::ccm::dsp
