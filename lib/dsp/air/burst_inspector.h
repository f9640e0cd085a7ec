// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/chain_inspector.h"
#include "air/pilot_inspector.h"
#include "air/quiet_time.h"

namespace gr::ccm::dsp {

//! Gathers the BurstReport of an uplink burst.
class BurstInspector
{
public:
    BurstInspector(const FrameFormat& format, int channels)
        : d_quiet(format, channels),
          d_paths(format, channels),
          d_pilots(format, channels),
          d_chains(format.config().sample_rate_hz, channels)
    {
    }

    //! Returns the delay from the detected start at which the frame is to be cut.
    int inspect(const BurstSamples& samples,
                PreambleDetector& detector,
                double offset,
                std::optional<int> last_cut,
                BurstReport& report)
    {
        report.quiet = d_quiet.measure(samples, offset);
        d_paths.fit(samples, detector, offset);
        report.image_share = d_paths.image_share();
        d_chains.inspect(samples, d_paths, report);
        return d_pilots.inspect(samples, d_paths, last_cut, report);
    }

    bool heard_a_pilot() const { return d_pilots.heard_any(); }

private:
    QuietTime d_quiet;
    PreamblePaths d_paths;
    PilotInspector d_pilots;
    ChainInspector d_chains;
};

} // namespace gr::ccm::dsp
