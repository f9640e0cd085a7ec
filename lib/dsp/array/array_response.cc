// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/geometry.h"
#include "core/require.h"

#include <algorithm>
#include <gnuradio/ccm/dsp/array_response.h>

namespace gr::ccm::dsp {

ArrayResponse::ArrayResponse(std::vector<Vec3> positions_m, std::vector<bool> active)
    : d_positions_m(std::move(positions_m)),
      d_active(std::move(active))
{
    if (d_active.empty())
        d_active.assign(d_positions_m.size(), true);
    require(d_active.size() == d_positions_m.size(), "active needs one flag per antenna");
    d_active_count = int(std::count(d_active.begin(), d_active.end(), true));
}

ArrayResponse ArrayResponse::relative_to(int antenna) const
{
    ArrayResponse moved = *this;
    for (Vec3& position : moved.d_positions_m)
        position = plus(position, -1, d_positions_m.at(antenna));
    return moved;
}

double ArrayResponse::phase(int antenna, const Wave& wave) const
{
    return 2 * pi * wave.carrier_hz / speed_of_light * dot(d_positions_m[antenna], wave.direction);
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
}

void ArrayResponse::respond(const Wave& wave, cfloat* response) const { fill(wave, response); }

void ArrayResponse::respond(const Wave& wave, std::complex<double>* response) const
{
    fill(wave, response);
}

} // namespace gr::ccm::dsp
