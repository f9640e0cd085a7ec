// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/require.h"

#include <algorithm>
#include <gnuradio/ccm/dsp/frame_format.h>

namespace gr::ccm::dsp {

namespace {

//! Lets a path arrive early, and keeps a delay filter's taps inside the slot.
constexpr int symbol_suffix = 16;
constexpr double longest_frame = 1 << 24;

int most_cyclic_shifts(int comb) { return comb == 2 ? 8 : comb == 4 ? 12 : 6; }

int largest_prime_below(int limit)
{
    for (int candidate = limit - 1;; --candidate) {
        int divisor = 2;
        while (divisor * divisor <= candidate && candidate % divisor)
            ++divisor;
        if (divisor * divisor > candidate)
            return candidate;
    }
}

} // namespace

std::vector<cfloat> srs_sequence(int length, int group, int number, double cyclic_shift)
{
    require_range("the SRS length (subcarriers)", length, 36, max_subcarriers);
    require_range("sequence_group", group, 0, 29);
    require_range("the sequence number", number, 0, 1);
    require_range("cyclic_shift", cyclic_shift, -2 * pi, 2 * pi);
    const std::int64_t prime = largest_prime_below(length);
    const double ideal_root = double(prime * (group + 1)) / 31;
    const std::int64_t root = int(ideal_root + 0.5) + (int(2 * ideal_root) % 2 ? -number : number);
    std::vector<cfloat> sequence;
    for (int n = 0; n < length; ++n) {
        const std::int64_t m = n % prime, half_turns = root * m * (m + 1) % (2 * prime);
        sequence.emplace_back(
            std::polar(1.0, cyclic_shift * n - pi * double(half_turns) / double(prime)));
    }
    return sequence;
}

FrameFormat::FrameFormat(const FrameConfig& config) : d_config(config)
{
    require_range("pilots", config.pilots, 1, max_users);
    require_range("users", config.users, 0, max_users);
    require_range("beams", config.beams, 1, max_antennas);
    require_range("slot_length", config.slot_length, 2, 4096);
    require_range("guard", config.guard, 0, 4096);
    require_range("schedule_latency", config.schedule_latency, 1, 500);
    require_range("lead_frames", config.lead_frames, 1, 200);
    require_positive("sample_rate_hz", config.sample_rate_hz);
    require_range("period_s times sample_rate_hz", config.period_s * config.sample_rate_hz, 1,
                  longest_frame);
    require_range("max_offset_hz", config.max_offset_hz, 0, config.sample_rate_hz / 16);
    require(double(config.pilots) * config.beams * tone_slot_length() <= longest_frame,
            "the training is too long: lower pilots, beams or slot_length");
    require_range("payload_symbols", config.data_symbols, 0, 2048);
    require_range("wideband_beams", config.wideband_beams, 0, 1024);
    require(config.subcarriers > 0 || config.wideband_beams == 0,
            "wideband_beams need subcarriers");
    if (config.subcarriers == 0)
        return;
    require(config.data_symbols == 0, "a payload goes with narrowband pilots");
    require(config.comb == 2 || config.comb == 4 || config.comb == 8,
            "comb must be 2, 4 or 8, not ", config.comb);
    const int shifts = most_cyclic_shifts(config.comb);
    require(config.cyclic_shifts > 0 && shifts % config.cyclic_shifts == 0,
            "cyclic_shifts must divide ", shifts, " on comb ", config.comb, ", not be ",
            config.cyclic_shifts);
    pilot_sequence(0);
    for (d_fft_size = 64; 0.8 * d_fft_size < config.subcarriers * config.comb;)
        d_fft_size *= 2;
    require(double(training_turns()) * trained_beams() * training_slot_length() <= longest_frame,
            "the training is too long: lower users, wideband_beams or subcarriers");
}

int FrameFormat::pilot_slot_length() const
{
    return wideband() ? prefix() + 2 * d_fft_size + std::max(symbol_suffix, d_config.guard)
                      : tone_slot_length();
}

int FrameFormat::pilot_slot(int pilot) const
{
    return wideband() ? pilot / (d_config.comb * d_config.cyclic_shifts) : pilot;
}

int FrameFormat::payload_start(bool downlink) const
{
    return preamble_length + (downlink ? header_symbols * header_symbol_length : 0);
}

double FrameFormat::spreading_gain(bool downlink) const
{
    if (downlink && d_config.wideband_beams)
        return double(d_fft_size) / d_config.subcarriers;
    return wideband() && !downlink ? 2.0 * d_fft_size / d_config.subcarriers : d_config.slot_length;
}

int FrameFormat::period() const
{
    return int(std::lround(d_config.period_s * d_config.sample_rate_hz));
}

void FrameFormat::check_period(bool downlink) const
{
    const double shortest_s =
        (payload_start(downlink) + payload_length(downlink) + 128) * 2.5 / d_config.sample_rate_hz;
    require(d_config.period_s >= shortest_s, "period_s must be at least ", shortest_s,
            " to hold the ", downlink ? "training" : "pilots", ", not ", d_config.period_s);
}

double FrameFormat::subcarrier_frequency(int pilot, int subcarrier) const
{
    return wideband() ? double(d_config.comb * (subcarrier - d_config.subcarriers / 2) +
                               pilot % d_config.comb) /
                            d_fft_size
                      : tone_step / (2 * pi);
}

std::vector<cfloat> FrameFormat::pilot_sequence(int pilot) const
{
    const int shift = pilot / d_config.comb % d_config.cyclic_shifts;
    return srs_sequence(d_config.subcarriers, d_config.sequence_group, 0,
                        2 * pi * shift / d_config.cyclic_shifts);
}

} // namespace gr::ccm::dsp
