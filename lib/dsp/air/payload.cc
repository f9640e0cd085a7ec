// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/require.h"
#include "core/vectors.h"

#include <bitset>
#include <gnuradio/ccm/dsp/payload.h>
#include <gnuradio/ccm/dsp/randomness.h>

namespace gr::ccm::dsp {

namespace {
constexpr int phase_pilot_spacing = FrameFormat::symbols_per_phase_pilot + 1;
constexpr int decision_rounds = 2;
//! Noise is this like the data in one frame of 10⁴.
constexpr float presence_nats = 11;
} // namespace

Payload::Payload(const FrameFormat& format, std::vector<cfloat> points, bool downlink)
    : d_format(format),
      d_downlink(downlink),
      d_slots(format.data_slots()),
      d_start(format.payload_length(downlink) - d_slots * format.tone_slot_length()),
      d_points(std::move(points)),
      d_sent(d_slots),
      d_expected(d_slots),
      d_equalised(d_slots),
      d_ramp(std::max(d_slots, format.tone_slot_length())),
      d_labels(d_slots)
{
    const int count = int(d_points.size());
    require(d_slots > 0, "the frame format has no payload");
    require(count > 1 && count <= 1024 && (count & (count - 1)) == 0,
            "a constellation has from 2 to 1024 points, a power of two; not ", count);
    require_positive("the power of the constellation", energy(d_points.data(), count));
    scale(d_points.data(), std::sqrt(float(count) / energy(d_points.data(), count)), count);
}

bool Payload::is_phase_pilot(int slot) const
{
    return slot % phase_pilot_spacing == 0 || slot == d_slots - 1;
}

void Payload::draw(std::uint64_t number, int user)
{
    Randomness chance(0xda7a, 2 * user + d_downlink, number);
    for (int slot = 0; slot < d_slots; ++slot) {
        d_labels[slot] = int(chance.uniform() * double(d_points.size()));
        d_sent[slot] = is_phase_pilot(slot) ? chance.phasor() : d_points[d_labels[slot]];
    }
}

void Payload::add(
    std::uint64_t number, int user, const cfloat* weights, int antennas, cfloat* frame)
{
    draw(number, user);
    const int length = d_format.tone_slot_length();
    for (int slot = 0, n = d_start; slot < d_slots; ++slot) {
        phase_ramp(FrameFormat::tone_step * n, FrameFormat::tone_step, d_ramp.data(), length);
        for (int i = 0; i < length; ++i, ++n)
            add_scaled(row_of(frame, n, antennas), d_sent[slot] * d_ramp[i], weights, antennas);
    }
}

void Payload::despread(const cfloat* frame, int antennas, double offset_hz, cfloat* slots)
{
    const FrameConfig& config = d_format.config();
    const double step = FrameFormat::tone_step +
                        2 * pi * (std::isfinite(offset_hz) ? offset_hz : 0) / config.sample_rate_hz;
    std::fill_n(slots, d_slots * antennas, 0);
    for (int slot = 0; slot < d_slots; ++slot) {
        const int start = d_start + slot * d_format.tone_slot_length() + config.guard;
        phase_ramp(-step * start, -step, d_ramp.data(), config.slot_length);
        for (int i = 0; i < config.slot_length; ++i)
            add_scaled(row_of(slots, slot, antennas), d_ramp[i] / float(config.slot_length),
                       row_of(frame, start + i, antennas), antennas);
    }
}

int Payload::decide(cfloat symbol) const
{
    const auto nearer = [=](cfloat a, cfloat b) {
        return power_of(a - symbol) < power_of(b - symbol);
    };
    return int(std::min_element(d_points.begin(), d_points.end(), nearer) - d_points.begin());
}

Payload::Fit
Payload::fit(const cfloat* slots, const std::vector<cfloat>& expected, double turn, double reach)
{
    const auto overlap = [&](double trial) {
        phase_ramp(0, trial, d_ramp.data(), d_slots);
        multiply_by(d_ramp.data(), expected.data(), d_slots);
        return dot(d_ramp.data(), slots, d_slots);
    };
    const double step = 1.0 / d_slots;
    const auto size = [&](double trial) { return std::abs(overlap(trial)); };
    double best = turn, largest = 0;
    for (double trial = turn - step * std::floor(reach / step); trial <= turn + reach;
         trial += step)
        if (const double found = size(trial); found > largest)
            best = trial, largest = found;
    best += step * parabola_peak(size(best - step), largest, size(best + step));
    const float power = energy(expected.data(), d_slots);
    const cfloat sum = overlap(best);
    return { sum / power, best, power_of(sum) / (power * energy(slots, d_slots)) };
}

void Payload::equalise(const cfloat* slots, const Fit& found)
{
    phase_ramp(0, -found.turn, d_equalised.data(), d_slots);
    multiply_by(d_equalised.data(), slots, d_slots);
    scale(d_equalised.data(), 1.0f / found.gain, d_slots);
}

Payload::Score
Payload::receive(std::uint64_t number, int user, const cfloat* slots, cfloat* symbols)
{
    const int count = d_format.config().data_symbols;
    const double widest_turn = pi / phase_pilot_spacing;
    std::fill_n(symbols, count, 0);
    draw(number, user);
    // The data that were sent serve the score alone, and never the decisions.
    const float coherence = fit(slots, d_sent, 0, widest_turn).coherence;
    if (!(-float(d_slots - 1) * std::log1p(-std::min(coherence, 1.0f)) > presence_nats))
        return {};

    for (int slot = 0; slot < d_slots; ++slot)
        d_expected[slot] = is_phase_pilot(slot) ? d_sent[slot] : 0;
    Fit found = fit(slots, d_expected, 0, widest_turn);
    for (int round = 0; round < decision_rounds; ++round) {
        equalise(slots, found);
        for (int slot = 0; slot < d_slots; ++slot)
            if (!is_phase_pilot(slot))
                d_expected[slot] = d_points[decide(d_equalised[slot])];
        found = fit(slots, d_expected, found.turn, 1.5 / d_slots);
    }
    equalise(slots, found);

    float errors = 0, error_power = 0;
    for (int slot = 0; slot < d_slots; ++slot) {
        if (is_phase_pilot(slot))
            continue;
        *symbols++ = d_equalised[slot];
        errors += float(std::bitset<16>(decide(d_equalised[slot]) ^ d_labels[slot]).count());
        error_power += power_of(d_equalised[slot] - d_sent[slot]);
    }
    // The fit has taken up some of the noise, and a ratio is larger than that of the means.
    const float unbiased = 1 - 2.5f / float(d_slots);
    return { errors / float(count) / std::log2(float(d_points.size())),
             std::fmin(error_power / float(count), 1.0f),
             unbiased * coherence / std::max(1 - coherence, 1e-6f) };
}

} // namespace gr::ccm::dsp
