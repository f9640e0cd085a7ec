// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/uplink_mmse.h>
#include <gnuradio/ccm/frame_block.h>

namespace gr::ccm {

/*!
 * \brief Joint MMSE over the users of each pilot.
 *
 * In: what the covariance reconstructor was given; PAS. Out: estimates [row][antenna].
 */
class uplink_mmse : public frame_block, public block_factory<uplink_mmse>
{
public:
    explicit uplink_mmse(const dsp::Link& link);

private:
    outcome process(frame_info& info, const frame_data& data) override;

    const int d_users;
    dsp::UplinkMmse d_kernel;
};

} // namespace gr::ccm
