// SPDX-License-Identifier: GPL-3.0-or-later
#include "chains/burst_faults.h"

#include <gnuradio/ccm/dsp/frame_format.h>

namespace gr::ccm::dsp {

namespace {
//! In radians a sample: the rms over a band of two thirds of the sample rate.
constexpr float wideband_turn = 1.2f;
constexpr int held_frames = 32, doubted_frames = 4, confirming_repeats = 3, most_repeats = 8;
//! In samples: what a cyclic prefix usually holds.
constexpr float longest_echo = 16;
constexpr float repeat_tolerance = 0.25f;
//! Users who follow the beacon move less of the preamble's power than this by their offsets.
constexpr float users_share = 0.1f;
} // namespace

void BurstFaults::Memory::take(const BurstReport& report, float BurstReport::Chain::* member)
{
    int now_known = 0;
    bool seen = false, contradicted = true;
    for (std::size_t m = 0; m < values.size(); ++m) {
        const float value = report.chains[m].*member;
        now_known += !std::isnan(value);
        seen |= std::abs(value) > 0;
        contradicted &= values[m] == 0 || value == 0;
    }
    frames_left = std::max(frames_left - 1, 0);
    // The burst that shows the most chains names them best.
    if (seen && (now_known >= known || frames_left == 0)) {
        known = now_known;
        for (std::size_t m = 0; m < values.size(); ++m)
            values[m] = std::isnan(report.chains[m].*member) ? 0 : report.chains[m].*member;
    }
    if (seen) {
        count_repeats(report, member);
        detections = std::min(detections + 1, 2);
        frames_left = held_frames;
    } else if (contradicted && 2 * now_known > int(values.size())) {
        was_contradicted = true;
        if (repeats > confirming_repeats)
            repeats = std::max(repeats - 2, confirming_repeats);
        else
            detections = frames_left = repeats = 0;
    }
    // After a long calm, one detection is more likely a packet's doing than a chain's.
    calm = seen ? 0 : std::min(calm + 1, held_frames);
    detections = calm < held_frames ? detections : 0;
    holds = seen || (detections == 2 && frames_left > 0);
}

void BurstFaults::Memory::count_repeats(const BurstReport& report,
                                        float BurstReport::Chain::* member)
{
    auto end = sizes.begin();
    for (const BurstReport::Chain& chain : report.chains)
        if (std::abs(chain.*member) > 0)
            *end++ = std::abs(chain.*member);
    const auto middle = sizes.begin() + (end - sizes.begin()) / 2;
    std::nth_element(sizes.begin(), middle, end);
    const bool same = frames_left > 0 && std::abs(*middle - usual) < repeat_tolerance * usual;
    if (!same && frames_left > 0 && repeats > confirming_repeats) {
        --repeats;
        return;
    }
    repeats = same ? std::min(repeats + 1, most_repeats) : 1;
    usual = *middle;
}

float BurstFaults::Memory::largest() const
{
    const auto smaller = [](float a, float b) { return std::abs(a) < std::abs(b); };
    return holds ? *std::max_element(values.begin(), values.end(), smaller) : 0;
}

bool BurstFaults::Memory::name(Fault& fault, Fault::Code code, long number) const
{
    return fault.set_on(code, int(values.size()), [&](int m) { return values[m] != 0; }, number);
}

BurstFaults::BurstFaults(int antennas, bool wideband)
    : d_wideband(wideband),
      d_delays{ std::vector<float>(antennas), std::vector<float>(antennas) },
      d_offsets(d_delays),
      d_undone(antennas)
{
}

void BurstFaults::forget()
{
    for (Memory* memory : { &d_delays, &d_offsets })
        memory->frames_left = 0;
}

bool BurstFaults::name_unsteady(const BurstReport& report,
                                float tolerance,
                                Users users,
                                Fault& fault)
{
    d_offsets.take(report, &BurstReport::Chain::offset_hz);
    const bool off = d_offsets.largest() != 0, shared = report.pilots.size() > 1;
    d_plain_offsets = off ? std::min(d_plain_offsets + (report.jitter_share > users_share), 2) : 0;
    d_suspects_offset =
        off && users != Users::steady &&
        (d_offsets.frames_left > held_frames - doubted_frames || d_offsets.repeats > 1);
    if (off && (!shared || users == Users::wandering || d_plain_offsets == 2 ||
                (users == Users::moving && d_offsets.repeats >= confirming_repeats)))
        return d_offsets.name(fault, Fault::frequency_off);
    if (report.jitter_share <= std::max(tolerance * tolerance / 9, shared && off ? users_share : 0))
        return false;
    float worst = 0;
    for (const BurstReport::Chain& chain : report.chains)
        worst = std::max(worst, chain.jitter_rad);
    return fault.set_on(Fault::jitter, int(report.chains.size()),
                        [&](int m) { return report.chains[m].jitter_rad > 0.6f * worst; });
}

float BurstFaults::judge_delays(
    const BurstReport& report, const cfloat* y, float tolerance, PlaneWaveFit& fit, Fault& fault)
{
    d_delays.take(report, &BurstReport::Chain::delay_samples);
    const float longest = d_delays.largest();
    if (longest == 0)
        return 0;
    const int channels = int(report.chains.size());
    const float turn = d_wideband ? wideband_turn : float(FrameFormat::tone_step);
    cfloat together = 0;
    for (int m = 0; m < channels; ++m) {
        const cfloat undoing = std::polar(1.0f, turn * d_delays.values[m]);
        together += undoing / float(channels);
        d_undone[m] = y ? y[m] * undoing : 0;
    }
    if (y && !d_wideband && std::abs(longest) < longest_undone_delay &&
        fit.misfit_of(d_undone.data()) > 3 * fit.misfit_of(y) + 0.01f * float(channels))
        return 0;
    // Where the first path fades on some antennas, an echo may pass for those chains' delay.
    const bool doubted = std::abs(longest) < longest_echo && d_delays.was_contradicted &&
                         d_delays.repeats < confirming_repeats;
    if (turn * std::abs(longest) > tolerance && !doubted)
        d_delays.name(fault, longest > 0 ? Fault::late : Fault::early,
                      std::max(std::lround(std::abs(longest)), 1L));
    return 1 - power_of(together);
}

} // namespace gr::ccm::dsp
