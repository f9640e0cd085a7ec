// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/sparse_filter.h>
#include <gnuradio/ccm/frame_block.h>

namespace gr::ccm {

/*!
 * \brief Keeps each user's window of bins or, for the method `cs`, the bins that pursuit picks.
 *
 * In: estimates [row][antenna]; bearings. Out: filtered estimates.
 */
class sbem_filter : public frame_block, public block_factory<sbem_filter>
{
public:
    explicit sbem_filter(const dsp::Link& link);

private:
    outcome process(frame_info& info, const frame_data& data) override;

    const int d_users;
    dsp::SparseFilter d_kernel;
};

} // namespace gr::ccm
