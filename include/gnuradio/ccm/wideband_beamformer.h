// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/frame_format.h>
#include <gnuradio/ccm/dsp/wideband_beamformer.h>
#include <gnuradio/ccm/frame_block.h>

namespace gr::ccm {

//! \brief In: PAS; delays. Out: beams [user][beam][antenna][subcarrier]; optionally eigenvalues.
class wideband_beamformer : public frame_block, public block_factory<wideband_beamformer>
{
public:
    wideband_beamformer(const dsp::Link& link, const dsp::FrameFormat& format);

private:
    outcome process(frame_info& info, const frame_data& data) override;

    std::vector<dsp::RowInfo> d_users;
    dsp::WidebandBeamformer d_kernel;
};

} // namespace gr::ccm
