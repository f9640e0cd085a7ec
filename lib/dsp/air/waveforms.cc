// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/pilot_waveform.h"
#include "air/tone.h"
#include "core/fft.h"

#include <gnuradio/ccm/dsp/randomness.h>
#include <gnuradio/ccm/dsp/waveforms.h>

namespace gr::ccm::dsp {

namespace {

constexpr int max_slot_length = 4096;

cfloat tone_at(int sample)
{
    static const auto cycle = [] {
        std::array<cfloat, 8> values;
        phase_ramp(0, FrameFormat::tone_step, values.data(), 8);
        return values;
    }();
    return cycle[sample % 8];
}

//! CRC-16-CCITT
std::uint64_t crc_of(std::uint32_t value, std::uint16_t crc)
{
    for (int bit = 31; bit >= 0; --bit)
        crc = std::uint16_t(crc << 1 ^ ((crc >> 15 ^ value >> bit) & 1 ? 0x1021 : 0));
    return crc;
}

//! A bit for each symbol after the first.
struct HeaderBits {
    std::uint64_t half_turns = 0, quarter_turns = 0;

    static HeaderBits of(std::uint64_t frame)
    {
        const auto low = std::uint32_t(frame), high = std::uint32_t(frame >> 32);
        // One wrong symbol flips the same bit of both halves, which two plain CRCs would cancel.
        const std::uint32_t spread = high * 0x9e3779b1u,
                            scrambled = (spread ^ spread >> 16) * 0x9e3779b1u;
        return { low | (crc_of(low, 0xffff) ^ crc_of(scrambled, 0)) << 32, high };
    }

    std::optional<std::uint64_t> frame() const
    {
        const std::uint64_t number = std::uint32_t(half_turns) | quarter_turns << 32;
        const HeaderBits sent = of(number);
        return sent.half_turns == half_turns && sent.quarter_turns == quarter_turns
                   ? std::optional(number)
                   : std::nullopt;
    }
};

} // namespace

std::vector<cfloat> pilot_waveform(const FrameFormat& format, int pilot)
{
    return PilotWaveform::make(format, 1)->samples(pilot);
}

void add_training(const FrameFormat& format,
                  int pilot,
                  const cfloat* beams,
                  int count,
                  int antennas,
                  AntennaSamples<cfloat> training)
{
    const int length = format.tone_slot_length();
    for (int beam = 0; beam < count; ++beam) {
        const int start = (pilot * format.config().beams + beam) * length;
        for (int n = start; n < start + length; ++n) {
            const cfloat tone = tone_at(n);
            for (int m = 0; m < antennas; ++m)
                training(m, n) += tone * std::conj(beams[beam * antennas + m]);
        }
    }
}

float receive_training(
    const FrameFormat& format, int pilot, const cfloat* samples, double offset_hz, cfloat* feedback)
{
    const FrameConfig& config = format.config();
    const double step = FrameFormat::tone_step + 2 * pi * offset_hz / config.sample_rate_hz;
    std::array<cfloat, max_slot_length> reference;
    float residual = 0;
    for (int beam = 0; beam < config.beams; ++beam) {
        const int start = (pilot * config.beams + beam) * format.tone_slot_length() + config.guard;
        phase_ramp(step * start, step, reference.data(), config.slot_length);
        const Tone tone = fit_tone(samples + start, 1, reference.data(), config.slot_length);
        feedback[beam] = tone.amplitude;
        residual += tone.residual_energy;
    }
    return residual / float(config.beams * (config.slot_length - 1) * config.slot_length);
}

std::vector<cfloat> preamble(bool downlink)
{
    constexpr int length = FrameFormat::preamble_length, edge = length * 2 / 5;
    const Fft fft(length);
    Randomness randomness(0xcc3, downlink, 0);
    Complexes samples(length), bins(length);
    for (cfloat& sample : samples)
        sample = randomness.phasor();
    // Flattening envelope and spectrum in turn leaves a peak under 3 dB above the mean.
    for (int round = 0; round < 8; ++round) {
        for (cfloat& sample : samples)
            sample /= std::abs(sample);
        fft.forward(samples, bins);
        for (int k = 0; k < length; ++k)
            bins[k] *= k > 0 && (k <= edge || k >= length - edge)
                           ? 1 / (std::abs(bins[k]) * std::sqrt(2.0f * edge))
                           : 0;
        fft.inverse(bins, samples);
    }
    return { samples.begin(), samples.end() };
}

void write_header(std::uint64_t frame, cfloat* samples)
{
    const HeaderBits bits = HeaderBits::of(frame);
    cfloat value = 1;
    for (int symbol = 0; symbol < FrameFormat::header_symbols; ++symbol) {
        for (int n = 0; n < FrameFormat::header_symbol_length; ++n)
            *samples++ = value * tone_at(n);
        value *= bits.half_turns >> symbol & 1 ? -1 : 1;
        value *= bits.quarter_turns >> symbol & 1 ? cfloat(0, 1) : 1;
    }
}

std::optional<std::uint64_t> read_header(const cfloat* samples, double offset_radians)
{
    constexpr int length = FrameFormat::header_symbol_length;
    const double step = FrameFormat::tone_step + offset_radians;
    std::array<cfloat, length> reference;
    const auto symbol_at = [&](int symbol) {
        phase_ramp(step * symbol * length, step, reference.data(), length);
        return fit_tone(samples + symbol * length, 1, reference.data(), length).amplitude;
    };
    HeaderBits binary, quaternary;
    cfloat previous = symbol_at(0);
    for (int bit = 0; bit + 1 < FrameFormat::header_symbols; ++bit) {
        const cfloat value = symbol_at(bit + 1), turn = value * std::conj(previous);
        binary.half_turns |= std::uint64_t(turn.real() < 0) << bit;
        quaternary.half_turns |= std::uint64_t(turn.real() + turn.imag() < 0) << bit;
        quaternary.quarter_turns |= std::uint64_t(std::abs(turn.imag()) > std::abs(turn.real()))
                                    << bit;
        previous = value;
    }
    return binary.frame() ? binary.frame() : quaternary.frame();
}

} // namespace gr::ccm::dsp
