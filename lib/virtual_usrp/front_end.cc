// SPDX-License-Identifier: GPL-3.0-or-later
#include "front_end.h"

#include "dsp/core/geometry.h"
#include "dsp/core/vectors.h"

namespace gr::ccm::usrp {

namespace {

//! The amplitude that is sent by default, and what arrives of it at the nominal gains.
constexpr double usual_amplitude = 0.25, nominal_amplitude = 0.05;
constexpr int interferer_packet = 512;
//! Assumed: a synthesiser's loop bandwidth, and what a duplexer leaves of the leakage, as noise.
constexpr double loop_bandwidth_hz = 20e3, duplexer_db = -30;

enum Kind { dc, image, leakage, phase_noise, thermal_noise, kinds };

float amplitude_of(double level_db)
{
    return level_db > no_level_db ? float(std::pow(10, level_db / 20)) : 0;
}

} // namespace

FrontEnd::FrontEnd(Radio& radio)
    : d_options(radio.options()),
      d_station(radio.ether().own()),
      d_phases(d_options.boards)
{
    for (int stream = 0; stream < kinds * d_options.channels; ++stream)
        d_noise.emplace_back(d_options.chain_seed, 1 << 20, stream);
}

dsp::Randomness& FrontEnd::noise_of(int kind, int channel)
{
    return d_noise[channel * kinds + kind];
}

cfloat FrontEnd::fixed_phasor(int kind, int channel) const
{
    return dsp::Randomness(d_options.chain_seed, (1 << 21) + kind, channel).phasor();
}

//! Packets of noise, which depend on the time alone, so that the radios of one array agree.
void FrontEnd::add_interferer(const Radio::Chains& chains, std::int64_t start, Received& received)
{
    const Impairments& impairments = d_options.impairments;
    const float level = float(nominal_amplitude) * amplitude_of(impairments.interferer_db);
    const std::int64_t end = start + std::int64_t(received[0].size());
    for (std::int64_t slot = start / interferer_packet; level > 0 && slot * interferer_packet < end;
         ++slot) {
        dsp::Randomness packet(d_options.placement.seed, (1 << 22) + d_options.base, slot);
        if (packet.uniform() > impairments.interferer_duty)
            continue;
        d_scratch.assign(interferer_packet, 0);
        packet.add_noise(level * level, d_scratch.data(), interferer_packet);
        const Antennas& antennas = d_station.antennas;
        const dsp::ArrayResponse array(
            { antennas.positions_m.begin(), antennas.positions_m.begin() + antennas.count });
        const dsp::Wave wave{ dsp::towards(impairments.interferer_deg * dsp::degree, 0),
                              chains.carrier_hz };
        const std::int64_t first = slot * interferer_packet, from = std::max(first, start);
        for (int channel = 0; channel < d_options.channels; ++channel)
            dsp::add_scaled(
                &received[channel][from - start],
                cfloat(std::polar(1.0, array.phase(d_station.antenna_of[channel], wave))),
                &d_scratch[from - first], int(std::min(first + interferer_packet, end) - from));
    }
}

//! Each transmit chain leaks into its own receive chain: as it is in TDD, and as noise in FDD.
void FrontEnd::add_leakage(const Radio::Chains& chains, std::int64_t start, Received& received)
{
    const int count = int(received[0].size());
    const float level =
        float(nominal_amplitude / usual_amplitude) * amplitude_of(d_options.impairments.leakage_db);
    const std::int64_t first = start - std::llround(d_options.loop_delay_samples);
    if (level == 0 || !d_sent.gather(d_station, first, first + count))
        return;
    const bool in_band = d_station.tx_hz == chains.carrier_hz;
    for (int channel = 0; channel < d_options.channels; ++channel) {
        cfloat* sent = d_sent.channels[channel].data();
        if (!in_band) {
            d_scratch.assign(count, 0);
            noise_of(leakage, channel)
                .add_noise(float(std::pow(10, duplexer_db / 10)), d_scratch.data(), count);
            dsp::multiply_by(sent, d_scratch.data(), count);
        }
        dsp::add_scaled(received[channel].data(),
                        level * d_station.tx_gains[channel] * fixed_phasor(leakage, channel), sent,
                        count);
    }
}

//! Each board's phase is white noise behind the first-order filter of its loop.
void FrontEnd::add_phase_noise(double rate_hz, Received& received)
{
    const int count = int(received[0].size());
    const double rms = d_options.impairments.phase_noise_deg * dsp::degree;
    const float kept = float(std::exp(-2 * dsp::pi * loop_bandwidth_hz / rate_hz));
    for (int channel = 0; channel < d_options.channels && rms > 0; ++channel) {
        if (channel % d_options.channels_per_board == 0) {
            d_scratch.assign(count, 0);
            noise_of(phase_noise, channel)
                .add_noise(float(2 * rms * rms) * (1 - kept * kept), d_scratch.data(), count);
            float& phase = d_phases[channel / d_options.channels_per_board];
            for (cfloat& turn : d_scratch) {
                phase = kept * phase + turn.real();
                turn = { 1 - phase * phase / 2, phase * (1 - phase * phase / 6) };
            }
        }
        dsp::multiply_by(received[channel].data(), d_scratch.data(), count);
    }
}

cfloat FrontEnd::fault_of(int channel, double time_s) const
{
    const Faults& faults = d_options.faults;
    const double turn_deg =
        listed(faults.turned, channel) * (time_s >= faults.turn_at) * faults.turn_deg +
        listed(faults.drifting, channel) * std::max(time_s - faults.turn_at, 0.0) *
            faults.drift_deg_s;
    return cfloat(std::polar(double(!listed(faults.dead, channel)), turn_deg * dsp::degree));
}

void FrontEnd::process(const Radio::Chains& chains, std::int64_t start, Received& received)
{
    add_interferer(chains, start, received);
    add_leakage(chains, start, received);
    add_phase_noise(chains.rate_hz, received);
    const float noise = float(nominal_amplitude) * amplitude_of(-d_options.snr_db);
    for (int channel = 0; channel < d_options.channels; ++channel) {
        std::vector<cfloat>& samples = received[channel];
        if (!chains.hearing[channel])
            std::fill(samples.begin(), samples.end(), 0);
        noise_of(thermal_noise, channel)
            .add_noise(noise * noise, samples.data(), int(samples.size()));
        const cfloat gain =
            chains.responses[channel] * fault_of(channel, double(start) / chains.rate_hz);
        const cfloat mirrored =
            amplitude_of(d_options.impairments.image_db) * fixed_phasor(image, channel);
        const cfloat offset = float(nominal_amplitude) * amplitude_of(d_options.impairments.dc_db) *
                              fixed_phasor(dc, channel);
        const float sign = chains.mirrored[channel] ? -1 : 1;
        for (cfloat& sample : samples) {
            cfloat value = gain * sample;
            value += mirrored * std::conj(value) + offset;
            sample = { std::clamp(value.real(), -1.0f, 1.0f),
                       std::clamp(sign * value.imag(), -1.0f, 1.0f) };
        }
        if (channel > 0 && listed(d_options.faults.copied, channel))
            samples = received[channel - 1];
    }
}

} // namespace gr::ccm::usrp
