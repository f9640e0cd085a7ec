// SPDX-License-Identifier: GPL-3.0-or-later
#include "chains/burst_faults.h"
#include "chains/channel_names.h"

#include <gnuradio/ccm/dsp/frame_format.h>

namespace gr::ccm::dsp {

namespace {
//! In radians a sample: the rms over a band of two thirds of the sample rate.
constexpr float wideband_turn = 1.2f;
//! No phase undoes a longer delay, since the slot itself has moved.
constexpr float longest_undone_delay = 4;

float largest(const BurstReport& report, float BurstReport::Chain::* member)
{
    float found = 0;
    for (const BurstReport::Chain& chain : report.chains)
        found = std::abs(chain.*member) > std::abs(found) ? chain.*member : found;
    return found;
}
} // namespace

bool name_unsteady_chains(const BurstReport& report, float tolerance, std::string& fault)
{
    const int channels = int(report.chains.size());
    if (largest(report, &BurstReport::Chain::offset_hz) != 0 &&
        report.jitter_share > tolerance * tolerance / 400) {
        fault = "lock the radios to one reference: the frequency is off on";
        return name_channels(fault, channels,
                             [&](int m) { return report.chains[m].offset_hz != 0; });
    }
    if (report.jitter_share <= tolerance * tolerance / 9)
        return false;
    const float worst = largest(report, &BurstReport::Chain::jitter_rad);
    fault = "check the oscillators: the phase jitters on";
    return name_channels(fault, channels,
                         [&](int m) { return report.chains[m].jitter_rad > 0.6f * worst; });
}

float DelayTest::judge(const BurstReport& report,
                       const cfloat* y,
                       float tolerance,
                       PlaneWaveFit& fit,
                       std::string& fault)
{
    const float longest = largest(report, &BurstReport::Chain::delay_samples);
    if (longest == 0)
        return 0;
    const int channels = int(report.chains.size());
    const float turn = d_wideband ? wideband_turn : float(FrameFormat::tone_step);
    cfloat together = 0;
    for (int m = 0; m < channels; ++m) {
        const cfloat undoing = std::polar(1.0f, turn * report.chains[m].delay_samples);
        together += undoing / float(channels);
        d_undone[m] = y ? y[m] * undoing : 0;
    }
    if (y && !d_wideband && std::abs(longest) < longest_undone_delay &&
        fit.misfit_of(d_undone.data()) > 3 * fit.misfit_of(y) + 0.01f * float(channels))
        return 0;
    if (turn * std::abs(longest) > tolerance) {
        const long samples = std::max(std::lround(std::abs(longest)), 1L);
        fault = "check the PPS, or calibrate again: the samples are up to " +
                std::to_string(samples) + (longest > 0 ? " late on" : " early on");
        name_channels(fault, channels, [&](int m) { return report.chains[m].delay_samples != 0; });
    }
    return 1 - power_of(together);
}

} // namespace gr::ccm::dsp
