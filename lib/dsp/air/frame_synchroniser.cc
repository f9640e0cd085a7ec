// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/synchroniser_state.h"
#include "core/require.h"

namespace gr::ccm::dsp {

FrameSynchroniser::FrameSynchroniser(const FrameFormat& format,
                                     const std::vector<bool>& active,
                                     bool downlink)
{
    format.check_period(downlink);
    require_range("the number of active channels",
                  double(std::count(active.begin(), active.end(), true)), 1, max_antennas);
    d_state = std::make_unique<State>(format, active, downlink);
}

FrameSynchroniser::~FrameSynchroniser() = default;

std::int64_t FrameSynchroniser::wanted(int channel) const
{
    return std::max<std::int64_t>(d_state->horizon() - d_state->windows[channel].position(), 0);
}

void FrameSynchroniser::push(int channel, const cfloat* samples, int count)
{
    d_state->started |= count > 0;
    d_state->windows[channel].push(samples, count);
}

void FrameSynchroniser::stamp(int channel, std::int64_t sample) { stamp(channel, sample, 0); }

void FrameSynchroniser::stamp(int channel, std::int64_t sample, double fraction)
{
    State& s = *d_state;
    SampleWindow& window = s.windows[channel];
    const bool first = !s.stamps[channel], repeated = s.stamps[channel] == sample;
    s.stamps[channel] = sample;
    // A stamp that says nothing new, up to its rounding, is no loss.
    if (repeated || (!first && std::abs(sample - window.position()) <= 1))
        return;
    s.grids[channel].shift(sample, fraction);
    if (!s.started) {
        s.restart(sample);
        s.started = true;
    } else if (!first && sample < window.position()) {
        // The clock was set back. The other channels are dropped until they say so too.
        s.restart(sample);
        for (int other = 0; other < int(s.windows.size()); ++other) {
            if (other != channel) {
                s.stamps[other].reset();
                s.windows[other].restart(s.window_start(),
                                         std::numeric_limits<std::int64_t>::min() / 2);
            }
        }
    } else if (first) {
        window.restart(s.window_start(), sample);
    } else {
        window.skip_to(sample);
    }
}

void FrameSynchroniser::skip(int channel, std::int64_t count)
{
    if (SampleWindow& window = d_state->windows[channel]; count > 0)
        window.skip_to(window.position() + count);
}

void FrameSynchroniser::level_channels()
{
    std::int64_t furthest = d_state->windows[0].position();
    for (const SampleWindow& window : d_state->windows)
        furthest = std::max(furthest, window.position());
    // One more, so that a burst across the break is known to have a gap.
    for (SampleWindow& window : d_state->windows)
        window.skip_to(furthest + 1);
}

void FrameSynchroniser::calibrate(std::vector<DelayFilter> corrections, float full_scale)
{
    require(corrections.size() == d_state->windows.size(), "each channel needs a correction");
    d_state->corrections = std::move(corrections);
    d_state->full_scale = full_scale;
}

void FrameSynchroniser::mark_clipped(int channel) { d_state->windows[channel].mark_clipped(); }

void FrameSynchroniser::tune(int channel, double carrier_hz)
{
    d_state->tuning.tune(channel, d_state->windows[channel].position(), carrier_hz);
}

bool FrameSynchroniser::next(Frame& frame, AntennaSamples<cfloat> payload)
{
    State& s = *d_state;
    std::int64_t reached = s.windows[0].position();
    for (const SampleWindow& window : s.windows)
        reached = std::min(reached, window.position());
    if (const std::int64_t behind = (reached - s.horizon()) / s.period;
        behind > State::longest_reported_gap) {
        s.counts.lost += behind;
        s.advance(behind);
    }
    if (reached < s.horizon())
        return false;

    const auto detection = s.search();
    if (!detection.found && !s.searching_wide) {
        s.searching_wide = true;
        return next(frame, payload);
    }

    if (detection.found)
        s.accept(detection);
    else
        s.frames_unheard = std::min(s.frames_unheard + 1, State::coasting_frames);
    s.judge(detection);
    frame.fault = s.fault.sentence();
    s.report.clear();
    frame.report = &s.report;
    const int timing = frame.fault.empty() && s.inspector ? s.inspect() : 0;
    frame.number = s.number;
    frame.sample = s.expected + timing;
    frame.offset_hz = s.offset * s.format.config().sample_rate_hz / (2 * pi);
    frame.locked = s.locked() && s.numbered;
    const int first = s.format.payload_start(s.downlink) + timing;
    for (int m = 0, index = 0; m < int(s.windows.size()); ++m) {
        const bool active = index < s.channels && s.judged[index] == m;
        const cfloat* samples = !frame.fault.empty() ? nullptr
                                : active             ? s.samples.burst(index++)
                                                     : s.windows[m].data() + detection.start;
        for (int n = 0; n < s.format.payload_length(s.downlink); ++n)
            payload(m, n) = samples ? samples[first + n] : 0;
    }
    s.advance(1);
    return true;
}

const Fault& FrameSynchroniser::fault() const { return d_state->fault; }

const FrameSynchroniser::Counts& FrameSynchroniser::counts() const { return d_state->counts; }

} // namespace gr::ccm::dsp
