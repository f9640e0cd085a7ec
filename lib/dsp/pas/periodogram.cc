// SPDX-License-Identifier: GPL-3.0-or-later
#include "pas/periodogram.h"

namespace gr::ccm::dsp {

Periodogram::Periodogram(Manifold& manifold, int snapshots)
    : d_manifold(manifold),
      d_scan(manifold.grid().cells()),
      d_outputs(snapshots * d_scan.size()),
      d_power(d_scan.size())
{
}

void Periodogram::compute(const Snapshots& snapshots)
{
    const int cells = int(d_scan.size());
    d_outputs.resize(std::max(d_outputs.size(), std::size_t(snapshots.count) * cells));
    std::fill(d_power.begin(), d_power.end(), 0);
    const float share = 1 / float(snapshots.count);
    for (int t = 0; t < snapshots.count; ++t) {
        d_manifold.scan(row_of(snapshots.data, t, d_manifold.grid().antennas()), d_scan);
        std::copy(d_scan.begin(), d_scan.end(), row_of(d_outputs.data(), t, cells));
        for (int g = 0; g < cells; ++g)
            d_power[g] += share * power_of(d_scan[g]);
    }
}

} // namespace gr::ccm::dsp
