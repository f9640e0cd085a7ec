// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/core/require.h"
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
      d_kernel(link),
      d_probes(link),
      d_beams(link.beams())
{
}

void eigen_beamformer::set_probes(int count, int period)
{
    dsp::require_range("the count of probes", count, 0, d_beams);
    dsp::require_range("the period of probes", period, 1, 1 << 20);
    d_probe_count = count;
    d_probe_period = period;
}

frame_block::outcome eigen_beamformer::process(frame_info& info, const frame_data& data)
{
    d_kernel.process({ info.rows.data(), int(d_users.size()) }, data.in<float>(0), d_users.data(),
                     data.out<cfloat>(0), data.out<float>(1));
    if (const int count = d_probe_count; count > 0 && info.frame % d_probe_period == 0)
        d_probes.insert(info.frame, count, { d_users.data(), int(d_users.size()) },
                        data.in<float>(0), data.out<cfloat>(0), data.out<float>(1));
    info.rows = d_users;
    return outcome::produced;
}

} // namespace gr::ccm
