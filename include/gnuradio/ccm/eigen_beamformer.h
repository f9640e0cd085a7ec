// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/antenna_probes.h>
#include <gnuradio/ccm/dsp/beamformer.h>
#include <gnuradio/ccm/frame_block.h>

namespace gr::ccm {

//! \brief In: PAS. Out: downlink beams [user][beam][antenna]; optionally eigenvalues [user][beam].
class eigen_beamformer : public frame_block, public block_factory<eigen_beamformer>
{
public:
    explicit eigen_beamformer(const dsp::Link& link);

    //! Trains fewer beams than the link has.
    void set_beam_limit(int beams) { d_kernel.set_beam_limit(beams); }
    //! In one frame of \p period, the weakest \p count beams give way to single antennas.
    void set_probes(int count, int period);

private:
    outcome process(frame_info& info, const frame_data& data) override;

    std::vector<dsp::RowInfo> d_users;
    dsp::Beamformer d_kernel;
    dsp::AntennaProbes d_probes;
    const int d_beams;
    std::atomic<int> d_probe_count = 0, d_probe_period = 1;
};

} // namespace gr::ccm
