// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/geometry.h"
#include "core/require.h"

#include <algorithm>
#include <gnuradio/ccm/dsp/array_response.h>

namespace gr::ccm::dsp {

ArrayResponse::ArrayResponse(std::vector<Vec3> positions_m, std::vector<bool> active)
    : ArrayResponse(std::move(positions_m), std::move(active), {})
{
}

ArrayResponse::ArrayResponse(std::vector<Vec3> positions_m,
                             std::vector<bool> active,
                             Elements elements)
    : d_positions_m(std::move(positions_m)),
      d_active(std::move(active)),
      d_elements(std::move(elements))
{
    d_elements.check(antennas());
    for (const Vec3& position : d_positions_m)
        d_centre_m = plus(d_centre_m, 1.0 / antennas(), position);
    if (d_active.empty())
        d_active.assign(d_positions_m.size(), true);
    require(d_active.size() == d_positions_m.size(), "active needs one flag per antenna");
    d_active_count = int(std::count(d_active.begin(), d_active.end(), true));
}

double ArrayResponse::radius_m() const
{
    double radius = 0;
    for (const Vec3& position : d_positions_m)
        radius = std::max(radius, length(plus(position, -1, d_centre_m)));
    return radius;
}

ArrayResponse ArrayResponse::relative_to(int antenna) const
{
    ArrayResponse moved = *this;
    for (Vec3& position : moved.d_positions_m)
        position = plus(position, -1, d_positions_m.at(antenna));
    moved.d_centre_m = plus(d_centre_m, -1, d_positions_m[antenna]);
    return moved;
}

double ArrayResponse::phase(int antenna, const Wave& wave) const
{
    return 2 * pi * wave.carrier_hz / speed_of_light * dot(d_positions_m[antenna], wave.direction) +
           curvature(antenna, wave);
}

double ArrayResponse::curvature(int antenna, const Wave& wave) const
{
    if (!std::isfinite(wave.range_m))
        return 0;
    const Vec3 place = plus(d_positions_m[antenna], -1, d_centre_m);
    const double along = wave.range_m - dot(place, wave.direction),
                 across = std::max(dot(place, place) - std::pow(wave.range_m - along, 2), 0.0);
    return -2 * pi * wave.carrier_hz / speed_of_light * (std::sqrt(along * along + across) - along);
}

template <class Real>
void ArrayResponse::fill(const Wave& wave, std::complex<Real>* response) const
{
    for (int m = 0; m < antennas(); ++m) {
        // Whole turns are taken out first, or single precision would lose the rest.
        const double turns = phase(m, wave) / (2 * pi);
        const Real angle = Real(2 * pi * (turns - std::nearbyint(turns)));
        response[m] = d_active[m] ? std::complex<Real>(std::cos(angle), std::sin(angle)) : 0;
    }
    for (std::size_t m = 0; m < d_elements.slants_deg.size() && !std::isnan(wave.slant_deg); ++m)
        response[m] *=
            Real(std::sqrt(2.0) * std::cos((d_elements.slants_deg[m] - wave.slant_deg) * degree));
    for (std::size_t m = 0; m < d_elements.facings.size(); ++m)
        response[m] *= Real(tr38901_gain(d_elements.facings[m], normalised(wave.direction)));
    if (!d_elements.table)
        return;
    thread_local std::vector<std::complex<double>> measured;
    measured.assign(response, response + antennas());
    d_elements.table->multiply(normalised(wave.direction), wave.carrier_hz, measured.data());
    std::copy(measured.begin(), measured.end(), response);
}

void ArrayResponse::respond(const Wave& wave, cfloat* response) const { fill(wave, response); }

void ArrayResponse::respond(const Wave& wave, std::complex<double>* response) const
{
    fill(wave, response);
}

} // namespace gr::ccm::dsp
