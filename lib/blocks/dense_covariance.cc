// SPDX-License-Identifier: GPL-3.0-or-later
#include "ports.h"

#include <gnuradio/ccm/dense_covariance.h>

namespace gr::ccm {

dense_covariance::dense_covariance(const dsp::Link& link, bool downlink)
    : frame_block("dense_covariance",
                  { { pas_port(link) },
                    { response_port(link, link.antennas()) },
                    link.users(),
                    link.paths() }),
      d_users(link.users()),
      d_kernel(link, downlink)
{
}

frame_block::outcome dense_covariance::process(frame_info& info, const frame_data& data)
{
    d_kernel.process({ info.rows.data(), d_users }, data.in<float>(0), data.out<cfloat>(0));
    return outcome::produced;
}

} // namespace gr::ccm
