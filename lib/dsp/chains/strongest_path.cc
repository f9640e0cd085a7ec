// SPDX-License-Identifier: GPL-3.0-or-later
#include "chains/strongest_path.h"

namespace gr::ccm::dsp {

namespace {
//! Where there are nulls, so many paths are taken out to see the noise.
constexpr int paths_for_noise = 12;
} // namespace

StrongestPath::StrongestPath(const DirectionGrid& grid, int subcarriers)
    : d_grid(grid),
      d_subcarriers(subcarriers),
      d_response(std::size_t(grid.antennas()) * subcarriers),
      d_used(subcarriers)
{
    if (subcarriers > 1)
        d_search.emplace(grid.antennas(), grid.active_antennas(), subcarriers, paths_for_noise);
}

bool StrongestPath::find(const cfloat* ls, const RowInfo& info, cfloat* gains)
{
    const int antennas = d_grid.antennas();
    std::fill(d_used.begin(), d_used.end(), false);
    for (int m = 0; m < antennas; ++m)
        for (int k = 0, at = m * d_subcarriers; k < d_subcarriers; ++k, ++at)
            d_used[k] |= (d_response[at] = d_grid.active(m) ? ls[at] : 0) != 0.0f;
    if (!usable_power(energy(d_response.data(), int(d_response.size()))))
        return false;
    const bool measured = info.noise_source == noise_measured;
    noise = value_noise = std::fmax(info.noise_power, 0.0f);
    seen_noise = measured ? noise : 0;
    if (!d_search) {
        std::copy(d_response.begin(), d_response.end(), gains);
        return true;
    }
    d_search->set_used(d_used);
    if (!measured)
        seen_noise = d_search->noise_floor(d_response.data());
    const float each = std::isnan(info.noise_power) ? seen_noise : noise,
                used = float(d_search->used_count());
    float delay = 0;
    d_search->find(d_response.data(), each, &delay, 1);
    std::copy_n(d_search->gains(), antennas, gains);
    noise = each / used;
    value_noise = each * used / float(d_subcarriers);
    return usable_power(energy(gains, antennas));
}

} // namespace gr::ccm::dsp
