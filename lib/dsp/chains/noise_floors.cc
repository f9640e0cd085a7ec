// SPDX-License-Identifier: GPL-3.0-or-later
#include "chains/noise_floors.h"

namespace gr::ccm::dsp {

namespace {
//! In nepers of power: 1.3 dB, which is five standard deviations of a floor, and 2.6 dB.
constexpr float scatter = 0.3f, least_step = 0.6f;
constexpr int usual_frames = 16, least_frames = 3;
} // namespace

float NoiseFloors::judge(const BurstReport& report)
{
    const int antennas = int(d_steps.size());
    int judged = 0, kept = 0, stepped = 0;
    float error = 0, power = 0;
    for (int m = 0; m < antennas; ++m) {
        const float step = d_steps[m] = std::log(report.chains[m].noise_floor) - d_usual[m];
        if (!std::isfinite(step))
            continue;
        const float gain = std::abs(step) > least_step ? std::exp(step / 2) : 1;
        ++judged;
        kept += std::abs(step) < scatter;
        stepped += gain != 1;
        error += (gain - 1) * (gain - 1);
        power += gain * gain;
    }
    if (d_frames >= least_frames && stepped > 0 && 2 * kept >= judged)
        return error / power;
    if (judged == 0)
        return 0;
    // A floor that is not yet known starts anew, and one that is known passes over a packet.
    if (kept < judged && d_frames < least_frames)
        d_frames = 0;
    d_frames = std::min(d_frames + 1, usual_frames);
    for (int m = 0; m < antennas; ++m)
        if (std::isfinite(d_steps[m]))
            d_usual[m] += d_frames == 1
                              ? d_steps[m]
                              : std::clamp(d_steps[m], -scatter, scatter) / float(d_frames);
    return 0;
}

} // namespace gr::ccm::dsp
