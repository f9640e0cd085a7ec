// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/burst_inspector.h"
#include "air/clipping.h"
#include "air/missed_burst.h"
#include "air/sample_grid.h"
#include "air/sample_window.h"
#include "air/tuning.h"

#include <gnuradio/ccm/dsp/frame_synchroniser.h>
#include <gnuradio/ccm/dsp/waveforms.h>
#include <utility>

namespace gr::ccm::dsp {

//! The search for one frame's burst, and the verdict on it.
struct FrameSynchroniser::State {
    //! How far a locked burst may stray from one period to the next.
    static constexpr int tracking_reach = 16;
    //! Timing is trusted for this many periods without a burst.
    static constexpr int coasting_frames = 32;
    //! The frames of a longer gap are counted but not yielded.
    static constexpr int longest_reported_gap = 256;
    //! The newest burst's share in the carrier offset.
    static constexpr double offset_smoothing = 0.25;
    //! After this many bursts without a pilot, the lock may be on something else.
    static constexpr int most_empty_bursts = 8;
    static constexpr int margin = BurstSamples::margin;

    State(const FrameFormat& frame_format, const std::vector<bool>& active, bool is_downlink)
        : format(frame_format),
          downlink(is_downlink),
          period(format.period()),
          burst(format.payload_start(downlink) + format.payload_length(downlink)),
          windows(active.size(), SampleWindow(period + burst + 2 * margin + ChainResponse::reach)),
          stamps(active.size()),
          grids(active.size()),
          channels(int(std::count(active.begin(), active.end(), true))),
          detector(preamble(downlink),
                   channels,
                   2 * pi * format.config().max_offset_hz / format.config().sample_rate_hz),
          missed(format, channels, downlink),
          samples(channels, burst),
          tuning(int(active.size()), format.config().sample_rate_hz)
    {
        if (!downlink)
            inspector.emplace(format, channels);
        report.pilots.reserve(format.config().pilots);
        report.chains.reserve(active.size());
        for (std::size_t m = 0; m < active.size(); ++m) {
            if (active[m]) {
                judged.push_back(int(m));
                searched.push_back(windows[m].data());
            }
        }
        restart(0);
    }

    std::int64_t window_start() const { return expected - period / 2 - margin; }
    bool locked() const { return frames_unheard < coasting_frames; }
    std::int64_t horizon() const
    {
        // A user does not wait for the quiet time after the beacon.
        return expected + (searching_wide ? period - period / 2 : tracking_reach) + burst +
               (downlink ? 0 : margin) + (corrections.empty() ? 0 : ChainResponse::reach);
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
        last_timing.reset();
        tuning.restart();
        for (SampleWindow& window : windows)
            window.restart(window_start(), sample);
    }

    void advance(std::int64_t frames)
    {
        expected += frames * period;
        number += frames;
        if (last_timing)
            *last_timing += frames * period;
        searching_wide = !locked() || empty_bursts >= most_empty_bursts;
        for (SampleWindow& window : windows)
            window.move_to(window_start());
    }

    PreambleDetector::Detection search()
    {
        const int middle = margin + period / 2, reach = BurstSamples::reach;
        const int before = searching_wide ? period / 2 : std::min(tracking_reach, period / 2);
        for (std::size_t m = 0; m < corrections.size(); ++m)
            windows[m].correct(corrections[m], period / 2 - before,
                               middle + before + 1 + burst + margin);
        for (int index = 0; index < channels; ++index)
            searched[index] = windows[judged[index]].data();
        if (!searching_wide)
            return detector.search(searched, middle - tracking_reach, 2 * tracking_reach + 1);
        if (std::exchange(empty_bursts, 0) >= most_empty_bursts)
            for (const int first : { margin, middle + reach })
                if (const auto other = detector.search(searched, first, period / 2 - reach);
                    other.found)
                    return other;
        return detector.search(searched, margin, period);
    }

    //! Returns the frame timing, as a delay from the detected start.
    int inspect()
    {
        const bool near = last_timing && std::abs(*last_timing - expected) <= BurstSamples::reach;
        const int timing = inspector->inspect(
            samples, detector, detected_offset,
            near ? std::optional(int(*last_timing - expected)) : std::nullopt, report);
        last_timing = expected + timing;
        empty_bursts = inspector->received_a_pilot() ? 0 : empty_bursts + 1;
        // Users are aligned to the frame's own place, as long as one who joins them is in reach.
        const std::int64_t late =
            *last_timing - std::int64_t(number) * period - format.burst_start(false);
        if (std::abs(late) < BurstSamples::reach / 2)
            for (BurstReport::Pilot& pilot : report.pilots)
                pilot.delay_samples += float(late);
        // From the channels that are judged to all.
        report.chains.resize(windows.size());
        for (int index = channels - 1; index >= 0; --index)
            if (judged[index] != index)
                report.chains[judged[index]] = std::exchange(report.chains[index], {});
        return timing;
    }

    void accept(const PreambleDetector::Detection& detection)
    {
        const std::int64_t start = window_start() + detection.start;
        const auto heard = [&](std::int64_t first) {
            return std::all_of(judged.begin(), judged.end(), [&](int m) {
                return windows[m].is_whole(first, first + BurstSamples::quiet_length);
            });
        };
        samples.load(searched, detection.start,
                     { heard(start - margin), heard(start + burst + BurstSamples::reach) });
        for (int index = 0; index < channels; ++index)
            if (const auto& correction = grids[judged[index]].correction(start))
                samples.filter(index, *correction);
        offset += (locked() ? offset_smoothing : 1) * (detection.offset - offset);
        if (downlink) {
            const auto sent =
                read_header(samples.burst(0) + FrameFormat::preamble_length, detection.offset);
            numbered = sent || (numbered && std::abs(start - expected) <= tracking_reach);
            number = sent ? *sent : number;
        } else if (searching_wide) {
            // The radio's clock numbers the frames, so that front ends agree.
            number = std::max<std::int64_t>(
                number, (start - format.burst_start(false) + period / 2) / period);
        }
        expected = start;
        detected_offset = detection.offset;
        frames_unheard = 0;
    }

    void judge(const PreambleDetector::Detection& detection)
    {
        const auto found = [&](Fault::Code code, const auto& affected) {
            return fault.set_on(code, int(windows.size()), [&](int m) {
                return std::binary_search(judged.begin(), judged.end(), m) && affected(windows[m]);
            });
        };
        const auto has_gap = [&](auto& window) {
            return window.has_gap(expected, expected + burst);
        };
        if (found(Fault::overflow, has_gap)) {
            ++counts.lost;
        } else if (tuning.spoils(expected, expected + burst, fault)) {
            ++counts.missed;
        } else if (!detection.found) {
            ++counts.missed;
            missed.explain(detector, searched, margin, fault);
        } else if (!numbered) {
            ++counts.missed;
            fault.set(Fault::unnumbered);
        } else {
            ++counts.detected;
            const auto within = [&](auto& window) { return window.data() + detection.start; };
            const auto not_finite = [&](auto& window) {
                return !std::isfinite(energy(within(window), burst));
            };
            const auto constant = [&](auto& window) {
                return std::equal(within(window) + 1, within(window) + burst, within(window));
            };
            const auto clipped = [&](auto& window) {
                return window.has_clip(expected, expected + burst) ||
                       (!corrections.empty() &&
                        clips(window.raw() + detection.start, burst, full_scale));
            };
            const auto mirrored = [&](auto& window) {
                return detector.mirrored(window.data(), detection);
            };
            found(Fault::not_finite, not_finite) || found(Fault::dead_input, constant) ||
                found(Fault::clipping, clipped) || found(Fault::mirrored, mirrored);
        }
    }

    const FrameFormat format;
    const bool downlink;
    const int period, burst;
    std::vector<SampleWindow> windows;
    std::vector<std::optional<std::int64_t>> stamps;
    std::vector<SampleGrid> grids;
    std::vector<DelayFilter> corrections;
    float full_scale = 1;
    std::vector<int> judged;
    std::vector<const cfloat*> searched;
    const int channels;
    PreambleDetector detector;
    MissedBurst missed;
    BurstSamples samples;
    Tuning tuning;
    std::optional<BurstInspector> inspector;
    BurstReport report;
    Fault fault;
    std::optional<std::int64_t> last_timing;
    std::int64_t expected = 0;
    std::uint64_t number = 0;
    double offset = 0, detected_offset = 0;
    int frames_unheard = 0, empty_bursts = 0;
    bool searching_wide = true, numbered = false, started = false;
    Counts counts;
};

} // namespace gr::ccm::dsp
