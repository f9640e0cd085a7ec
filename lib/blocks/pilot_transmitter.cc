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
      d_frames_left(frames ? frames : std::numeric_limits<std::uint64_t>::max())
{
    const dsp::FrameConfig& config = format.config();
    dsp::require_range(
        "user", user, 0,
        (config.scheduling == dsp::Scheduling::fixed ? config.pilots : dsp::max_users) - 1);
    // Pilots in other slots repeat those of the first.
    for (int pilot = 0; pilot < config.pilots && format.pilot_slot(pilot) == 0; ++pilot)
        d_waveforms.push_back(dsp::pilot_waveform(format, pilot));
}

frame_block::outcome pilot_transmitter::process(frame_info& info, const frame_data& data)
{
    if (d_frames_left == 0)
        return outcome::finished;
    if (d_follows_beacon && !info.locked)
        return outcome::skipped;
    if (d_follows_beacon) {
        // The beacon was sent one lead after its frame, and the answer takes another.
        info.frame += 2 * d_format.config().lead_frames;
        info.fault.clear();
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
