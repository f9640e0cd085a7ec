// SPDX-License-Identifier: GPL-3.0-or-later
#include "wideband/joint_filter.h"

namespace gr::ccm::dsp {

namespace {

constexpr int sweeps = 2;

Link link_of_one_row(const Link& link)
{
    LinkConfig config = link.config();
    config.users = config.paths = config.threads = 1;
    return Link(config);
}

} // namespace

JointFilter::JointFilter(const Link& link)
    : d_antennas(link.antennas()),
      d_cells(link.cells()),
      d_mmse(link_of_one_row(link)),
      d_row(d_antennas)
{
}

void JointFilter::refine(linalg::Input<cfloat> overlaps,
                         const cfloat* fitted,
                         const RowInfo* rows,
                         const float* pas,
                         float noise_power,
                         cfloat* estimates)
{
    for (int turn = 0; turn < sweeps * overlaps.rows; ++turn) {
        const int path = turn % overlaps.rows;
        const float used = overlaps(path, path).real();
        cfloat* own = row_of(estimates, path, d_antennas);
        std::copy_n(own, d_antennas, d_row.begin());
        for (int other = 0; other < overlaps.rows; ++other) {
            const cfloat share = overlaps(path, other) / used;
            add_scaled(d_row.data(), share, row_of(fitted, other, d_antennas), d_antennas);
            add_scaled(d_row.data(), -share, row_of(estimates, other, d_antennas), d_antennas);
        }
        RowInfo row = rows[path];
        row.noise_power = noise_power / used;
        d_mmse.process({ &row, 1 }, d_row.data(), row_of(pas, path, d_cells), own);
    }
}

} // namespace gr::ccm::dsp
