// SPDX-License-Identifier: GPL-3.0-or-later
#include "ports.h"

#include <gnuradio/ccm/eigen_beamformer.h>

namespace gr::ccm {

eigen_beamformer::eigen_beamformer(const dsp::Link& link)
    : frame_block("eigen_beamformer",
                  { { pas_port(link) },
                    { beam_port(link), optional(eigenvalue_port(link)) },
                    link.users(),
                    link.paths() }),
      d_users(link.users()),
      d_kernel(link)
{
}

frame_block::outcome eigen_beamformer::process(frame_info& info, const frame_data& data)
{
    d_kernel.process({ info.rows.data(), int(d_users.size()) }, data.in<float>(0), d_users.data(),
                     data.out<cfloat>(0), data.out<float>(1));
    info.rows = d_users;
    return outcome::produced;
}

} // namespace gr::ccm
