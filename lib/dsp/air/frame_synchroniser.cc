// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/preamble_detector.h"
#include "air/sample_window.h"
#include "core/require.h"

#include <gnuradio/ccm/dsp/frame_synchroniser.h>
#include <gnuradio/ccm/dsp/waveforms.h>

namespace gr::ccm::dsp {

namespace {

//! How far a locked burst may stray from one period to the next.
constexpr int tracking_reach = 16;
//! Timing is trusted for this many periods without a burst.
constexpr int coasting_frames = 32;
//! The frames of a longer gap are counted but not yielded.
constexpr int longest_reported_gap = 256;
constexpr double offset_smoothing = 0.25;

} // namespace

struct FrameSynchroniser::State {
    State(const FrameFormat& frame_format, const std::vector<bool>& active, bool is_downlink)
        : format(frame_format),
          downlink(is_downlink),
          period(format.period()),
          burst(format.payload_start(downlink) + format.payload_length(downlink)),
          windows(active.size(), SampleWindow(period + burst)),
          stamps(active.size()),
          detector(format, int(std::count(active.begin(), active.end(), true)), downlink)
    {
        for (std::size_t m = 0; m < active.size(); ++m) {
            if (active[m]) {
                judged.push_back(int(m));
                searched.push_back(windows[m].data());
            }
        }
        restart(0);
    }

    std::int64_t window_start() const { return expected - period / 2; }
    bool locked() const { return frames_unheard < coasting_frames; }
    std::int64_t horizon() const
    {
        return searching_wide ? window_start() + period + burst : expected + tracking_reach + burst;
    }

    void restart(std::int64_t sample)
    {
        // The frame whose window of search holds the sample.
        number =
            std::max<std::int64_t>(sample + period / 2 - format.burst_start(downlink), 0) / period;
        expected = std::int64_t(number) * period + format.burst_start(downlink);
        frames_unheard = coasting_frames;
        searching_wide = true;
        numbered = !downlink;
        for (SampleWindow& window : windows)
            window.restart(window_start(), sample);
    }

    void advance(std::int64_t frames)
    {
        expected += frames * period;
        number += frames;
        searching_wide = !locked();
        for (SampleWindow& window : windows)
            window.move_to(window_start());
    }

    void accept(const PreambleDetector::Detection& detection)
    {
        const std::int64_t start = window_start() + detection.start;
        offset += (locked() ? offset_smoothing : 1) * (detection.offset - offset);
        if (downlink) {
            const auto sent = read_header(
                searched[0] + detection.start + FrameFormat::preamble_length, detection.offset);
            numbered = sent || (numbered && std::abs(start - expected) <= tracking_reach);
            number = sent ? *sent : number;
        } else if (searching_wide) {
            // The radio's clock numbers the frames, so that front ends agree.
            number = std::max<std::int64_t>(
                number, (start - format.burst_start(false) + period / 2) / period);
        }
        expected = start;
        frames_unheard = 0;
    }

    void judge(const PreambleDetector::Detection& detection, std::string& fault)
    {
        fault.clear();
        const auto name_channels = [&](const char* cause, const auto& affected) {
            for (const int m : judged)
                if (affected(windows[m]))
                    fault.append(fault.empty() ? cause : ",").append(" ").append(std::to_string(m));
            return !fault.empty();
        };
        const bool touched =
            name_channels("samples were dropped (overflow) on channel",
                          [&](auto& window) { return window.has_gap(expected, expected + burst); });
        if (touched) {
            ++counts.lost;
        } else if (!detection.found || !numbered) {
            ++counts.missed;
            fault =
                detection.found ? "the beacon's frame number is unreadable" : "no burst was found";
        } else {
            ++counts.detected;
            name_channels(
                "lower the gain: clipping on channel",
                [&](auto& window) { return window.has_clip(expected, expected + burst); }) ||
                name_channels(
                    "I and Q are swapped: mirrored spectrum on channel",
                    [&](auto& window) { return detector.mirrored(window.data(), detection); });
        }
    }

    const FrameFormat format;
    const bool downlink;
    const int period, burst;
    std::vector<SampleWindow> windows;
    std::vector<std::optional<std::int64_t>> stamps;
    std::vector<int> judged;
    std::vector<const cfloat*> searched;
    PreambleDetector detector;
    std::int64_t expected = 0;
    std::uint64_t number = 0;
    double offset = 0;
    int frames_unheard = 0;
    bool searching_wide = true, numbered = false, started = false;
    Counts counts;
};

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

void FrameSynchroniser::stamp(int channel, std::int64_t sample)
{
    State& s = *d_state;
    SampleWindow& window = s.windows[channel];
    const bool first = !s.stamps[channel], repeated = s.stamps[channel] == sample;
    s.stamps[channel] = sample;
    // A stamp that says nothing new, up to its rounding, is no loss.
    if (repeated || (!first && std::abs(sample - window.position()) <= 1))
        return;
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

void FrameSynchroniser::mark_clipped(int channel) { d_state->windows[channel].mark_clipped(); }

bool FrameSynchroniser::next(Frame& frame, AntennaSamples<cfloat> payload)
{
    State& s = *d_state;
    std::int64_t reached = s.windows[0].position();
    for (const SampleWindow& window : s.windows)
        reached = std::min(reached, window.position());
    if (const std::int64_t behind = (reached - s.horizon()) / s.period;
        behind > longest_reported_gap) {
        s.counts.lost += behind;
        s.advance(behind);
    }
    if (reached < s.horizon())
        return false;

    const auto detection =
        s.searching_wide
            ? s.detector.search(s.searched, 0, s.period)
            : s.detector.search(s.searched, s.period / 2 - tracking_reach, 2 * tracking_reach + 1);
    if (!detection.found && !s.searching_wide) {
        s.searching_wide = true;
        return next(frame, payload);
    }

    const int first =
        (detection.found ? detection.start : s.period / 2) + s.format.payload_start(s.downlink);
    if (detection.found)
        s.accept(detection);
    else
        s.frames_unheard = std::min(s.frames_unheard + 1, coasting_frames);
    frame.number = s.number;
    frame.sample = s.expected;
    frame.offset_hz = s.offset * s.format.config().sample_rate_hz / (2 * pi);
    frame.locked = s.locked() && s.numbered;
    s.judge(detection, frame.fault);
    for (int m = 0; m < int(s.windows.size()); ++m)
        for (int n = 0; n < s.format.payload_length(s.downlink); ++n)
            payload(m, n) = frame.fault.empty() ? s.windows[m].data()[first + n] : 0;
    s.advance(1);
    return true;
}

const FrameSynchroniser::Counts& FrameSynchroniser::counts() const { return d_state->counts; }

} // namespace gr::ccm::dsp
