// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/core/require.h"
#include "ports.h"

#include <gnuradio/ccm/dsp/waveforms.h>
#include <gnuradio/ccm/pilot_transmitter.h>

namespace gr::ccm {

pilot_transmitter::pilot_transmitter(const dsp::FrameFormat& format,
                                     int user,
                                     std::uint64_t frames,
                                     bool follows_beacon)
    : scheduled_block("pilot_transmitter",
                      { std::vector(follows_beacon, complex_port(1, format.training_length())),
                        { complex_port(1, format.uplink_length()) } },
                      format),
      d_user(user),
      d_follows_beacon(follows_beacon),
      d_frames_left(frames ? frames : std::numeric_limits<std::uint64_t>::max()),
      d_clock(format.period())
{
    const dsp::FrameConfig& config = format.config();
    dsp::require_range(
        "user", user, 0,
        (config.scheduling == dsp::Scheduling::fixed ? config.pilots : dsp::max_users) - 1);
    // Pilots in other slots repeat those of the first.
    for (int pilot = 0; pilot < config.pilots && format.pilot_slot(pilot) == 0; ++pilot)
        d_waveforms.push_back(dsp::pilot_waveform(format, pilot));
}

void pilot_transmitter::take_timing(std::uint64_t frame, const std::vector<float>& delays_samples)
{
    if (std::size_t(d_user) < delays_samples.size())
        d_advance.report(frame, delays_samples[d_user]);
}

double pilot_transmitter::advance_of(std::uint64_t frame)
{
    // A fast clock counts the wait from beacon to burst too soon.
    const double wait = double(d_format.config().lead_frames * d_format.period() +
                               d_format.burst_start(false) - d_format.burst_start(true));
    return d_advance.send(frame) - wait * d_clock.error();
}

frame_block::outcome pilot_transmitter::process(frame_info& info, const frame_data& data)
{
    if (d_frames_left == 0)
        return outcome::finished;
    if (d_follows_beacon && !info.locked)
        return outcome::skipped;
    if (d_follows_beacon) {
        // A frame that waits for its schedule comes again.
        if (info.fault.empty() && info.sample &&
            std::exchange(d_last_beacon, info.frame) != info.frame)
            d_clock.observe(info.frame, *info.sample);
        // The beacon was sent one lead after its frame, and the answer takes another.
        info.frame += 2 * d_format.config().lead_frames;
        info.fault.clear();
        info.advance_samples = advance_of(info.frame);
    } else {
        info.time = double(info.frame) * d_format.config().period_s;
    }
    if (d_schedule.pending(info.frame))
        return outcome::waiting;

    const int pilot = d_schedule.pilot(info.frame, d_user);
    info.rows[0] = {};
    info.rows[0].pilot = pilot;
    auto* samples = data.out<cfloat>(0);
    std::fill_n(samples, d_format.uplink_length(), 0);
    if (pilot >= 0) {
        const auto& waveform = d_waveforms[pilot % d_waveforms.size()];
        std::copy(waveform.begin(), waveform.end(),
                  samples + d_format.pilot_slot(pilot) * waveform.size());
    }
    --d_frames_left;
    return outcome::produced;
}

} // namespace gr::ccm
