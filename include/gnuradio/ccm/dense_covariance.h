// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/dense_covariance.h>
#include <gnuradio/ccm/frame_block.h>

namespace gr::ccm {

//! \brief In: PAS. Out: covariances [user][antenna][antenna] at one of the carriers.
class dense_covariance : public frame_block, public block_factory<dense_covariance>
{
public:
    dense_covariance(const dsp::Link& link, bool downlink);

private:
    outcome process(frame_info& info, const frame_data& data) override;

    const int d_users;
    dsp::DenseCovariance d_kernel;
};

} // namespace gr::ccm
