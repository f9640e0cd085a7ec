// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/wideband/subcarrier_grid.h"
#include "ports.h"

#include <gnuradio/ccm/wideband_beamformer.h>

namespace gr::ccm {

wideband_beamformer::wideband_beamformer(const dsp::Link& link, const dsp::FrameFormat& format)
    : frame_block("wideband_beamformer",
                  { { pas_port(link), float_port(link.rows()) },
                    { response_port(link, format.trained_beams() * format.values()),
                      optional(float_port(std::size_t(link.users()) * format.trained_beams())) },
                    link.users(),
                    link.paths() }),
      d_users(link.users()),
      d_kernel(link, dsp::in_order(format.values()), format.config().wideband_beams)
{
}

frame_block::outcome wideband_beamformer::process(frame_info& info, const frame_data& data)
{
    d_kernel.process({ info.rows.data(), int(d_users.size()) }, data.in<float>(0),
                     data.in<float>(1), d_users.data(), data.out<cfloat>(0), data.out<float>(1));
    info.rows = d_users;
    return outcome::produced;
}

} // namespace gr::ccm
