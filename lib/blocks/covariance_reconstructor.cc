// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/core/require.h"
#include "messages.h"
#include "ports.h"

#include <gnuradio/ccm/covariance_reconstructor.h>

namespace gr::ccm {

namespace {

std::vector<port> reconstructor_inputs(const dsp::Link& link)
{
    if (link.locates_users())
        return { channel_port(link) };
    return { channel_port(link), bearing_port(link) };
}

} // namespace

covariance_reconstructor::covariance_reconstructor(const dsp::Link& link)
    : frame_block("covariance_reconstructor",
                  { reconstructor_inputs(link),
                    { pas_port(link), optional(bearing_port(link)) },
                    link.users(),
                    link.paths() }),
      d_users(link.users())
{
    message_port_register_out(CCM_SYMBOL("footprints"));
    if (link.locates_users())
        d_adaptive.emplace(link);
    else
        d_windowed.emplace(link);
}

void covariance_reconstructor::set_memory(int frames)
{
    dsp::require(d_adaptive || frames == 1, "memory needs the adaptive method");
    if (d_adaptive)
        d_adaptive->set_memory(frames);
}

frame_block::outcome covariance_reconstructor::process(frame_info& info, const frame_data& data)
{
    const dsp::Rows rows{ info.rows.data(), d_users };
    auto* bearings = data.out<dsp::Bearing>(1);
    if (d_adaptive) {
        d_adaptive->process(rows, data.in<cfloat>(0), data.out<float>(0), bearings);
        publish_footprints(*this, info.frame, d_adaptive->footprints());
    } else {
        std::copy_n(data.in<dsp::Bearing>(1), info.rows.size(), bearings);
        d_windowed->process(rows, data.in<cfloat>(0), bearings, data.out<float>(0));
    }
    return outcome::produced;
}

} // namespace gr::ccm
