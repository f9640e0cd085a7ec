// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/angle_estimator.h>
#include <gnuradio/ccm/frame_block.h>

namespace gr::ccm {

/*!
 * \brief Finds each user's window of bins and strongest direction by spatial rotation.
 *
 * In: LS estimates [row][antenna]. Out: bearings [row][8]; optionally the estimates without the
 * other users of each pilot. Message out: `footprints`, for the scheduler.
 */
class angle_estimator : public frame_block, public block_factory<angle_estimator>
{
public:
    explicit angle_estimator(const dsp::Link& link);

private:
    outcome process(frame_info& info, const frame_data& data) override;

    const int d_users;
    dsp::AngleEstimator d_kernel;
};

} // namespace gr::ccm
