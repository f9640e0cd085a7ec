// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/quiet_time.h"
#include "air/tone.h"

namespace gr::ccm::dsp {

namespace {
constexpr int quiet_length = BurstSamples::quiet_length;
//! A longer slot would leave too few measurements.
constexpr int longest_segment = 32;
} // namespace

QuietTime::QuietTime(const FrameFormat& format, int channels)
    : d_format(format),
      d_directional(channels),
      d_fft(quiet_length),
      d_signal(quiet_length),
      d_transform(quiet_length),
      d_taper(quiet_length),
      d_spectrum(quiet_length),
      d_sorted(quiet_length)
{
    for (int n = 0; n < quiet_length; ++n)
        d_taper[n] = float(std::pow(std::sin(pi * (n + 0.5) / quiet_length), 2));
    scale(d_taper.data(),
          1 / std::sqrt(quiet_length * dot(d_taper.data(), d_taper.data(), quiet_length)),
          quiet_length);
}

BurstReport::Quiet QuietTime::measure(const BurstSamples& samples, double offset)
{
    if (!samples.quiet(0))
        return {};
    if (d_format.wideband())
        return in_the_band(samples, offset);
    return at_the_tone(samples, offset);
}

BurstReport::Quiet QuietTime::at_the_tone(const BurstSamples& samples, double offset)
{
    const int slot = d_format.config().slot_length, length = std::min(slot, longest_segment);
    const int segments = std::min(quiet_length / length, DirectionalPower::most_snapshots);
    phase_ramp(0, FrameFormat::tone_step + offset, d_signal.data(), length);
    float tones = 0, residuals = 0;
    for (int m = 0; m < samples.channels(); ++m) {
        for (int i = 0; i < segments; ++i) {
            const Tone tone = fit_tone(samples.quiet(m) + i * length, 1, d_signal.data(), length);
            tones += power_of(d_directional.snapshots_of(m)[i] = tone.amplitude);
            residuals += tone.residual_energy / float(length * (length - 1));
        }
    }
    // Noise falls with the slot's length. What is directional may be a spur, which need not.
    const int count = segments * samples.channels();
    const float to_slot = float(length) / float(slot * count);
    return { tones * to_slot, residuals * to_slot, d_directional.measure(segments, segments),
             unknown, count };
}

BurstReport::Quiet QuietTime::in_the_band(const BurstSamples& samples, double offset)
{
    std::fill(d_spectrum.begin(), d_spectrum.end(), 0);
    for (int m = 0; m < samples.channels(); ++m) {
        multiply(samples.quiet(m), d_taper.data(), d_signal.data(), quiet_length);
        d_fft.forward(d_signal, d_transform);
        for (int k = 0; k < quiet_length; ++k)
            d_spectrum[k] += power_of(d_transform[k]) / float(samples.channels());
    }
    d_sorted = d_spectrum;
    std::nth_element(d_sorted.begin(), d_sorted.begin() + quiet_length / 2, d_sorted.end());
    // Even directional noise, whose median is ln 2 of its mean, passes this once in 1000 bursts.
    const float threshold = 18 * d_sorted[quiet_length / 2];
    const double edge = -d_format.subcarrier_frequency(0, 0) + 2.0 / d_format.fft_size();
    float lines = 0, band = 0;
    int bins = 0;
    for (int k = 0; k < quiet_length; ++k) {
        if (std::abs(std::remainder(double(k) / quiet_length - offset / (2 * pi), 1.0)) < edge) {
            lines += d_spectrum[k] > threshold ? d_spectrum[k] : 0;
            band += d_spectrum[k];
            ++bins;
        }
    }
    const float to_estimate = float(d_format.values()) / float(2 * d_format.fft_size());
    return { unknown, unknown, lines, band / float(bins) * quiet_length * to_estimate };
}

} // namespace gr::ccm::dsp
