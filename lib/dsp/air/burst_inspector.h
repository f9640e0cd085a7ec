// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/chain_inspector.h"
#include "air/pilot_inspector.h"

namespace gr::ccm::dsp {

//! Gathers the BurstReport of an uplink burst.
class BurstInspector
{
public:
    BurstInspector(const FrameFormat& format, int channels)
        : d_waveform(PilotWaveform::make(format, channels)),
          d_paths(format, channels),
          d_pilots(format, *d_waveform, channels),
          d_chains(format.config().sample_rate_hz, channels)
    {
    }

    //! Returns the frame timing, as a delay from the detected start.
    int inspect(const BurstSamples& samples,
                PreambleDetector& detector,
                double offset,
                std::optional<int> last_timing,
                BurstReport& report)
    {
        report.quiet =
            samples.quiet(0) ? d_waveform->measure_quiet(samples, offset) : BurstReport::Quiet{};
        d_paths.fit(samples, detector, offset);
        report.image_share = d_paths.image_share();
        d_chains.inspect(samples, d_paths, report);
        return d_pilots.inspect(samples, d_paths, last_timing, report);
    }

    bool received_a_pilot() const { return d_pilots.received_any(); }

private:
    std::unique_ptr<PilotWaveform> d_waveform;
    PreamblePaths d_paths;
    PilotInspector d_pilots;
    ChainInspector d_chains;
};

} // namespace gr::ccm::dsp
