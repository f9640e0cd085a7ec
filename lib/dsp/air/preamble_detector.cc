// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/preamble_detector.h"

#include <gnuradio/ccm/dsp/waveforms.h>

namespace gr::ccm::dsp {

namespace {

constexpr int length = FrameFormat::preamble_length;
constexpr int fft_size = 4 * length;
constexpr int block_starts = fft_size - length + 1;
//! Offsets are tried every half cycle over the preamble, which loses under 1 dB.
constexpr int shift_step = fft_size / length / 2;
constexpr int segments = 16;
//! Per start and offset tried.
constexpr double false_alarm = 1e-12;

//! Where the tail of the Gamma distribution falls to the false alarm rate, by Chernoff's bound.
float threshold_for(int channels)
{
    double level = 2 * channels;
    for (int i = 0; i < 200; ++i)
        level = channels * (1 + std::log(level / channels)) - std::log(30 * false_alarm);
    return float(level);
}

} // namespace

PreambleDetector::PreambleDetector(const FrameFormat& format, int channels, bool downlink)
    : d_preamble(preamble(downlink)),
      d_largest_shift(shift_step *
                      int(std::lround(format.config().max_offset_hz /
                                      format.config().sample_rate_hz * fft_size / shift_step))),
      d_threshold(threshold_for(channels)),
      d_fft(fft_size),
      d_matched(3 * fft_size),
      d_bins(channels * fft_size),
      d_signal(fft_size),
      d_transform(fft_size),
      d_expected(length),
      d_segments(channels * segments),
      d_weights(channels * fft_size),
      d_metric(block_starts)
{
    std::copy(d_preamble.begin(), d_preamble.end(), d_signal.begin());
    d_fft.forward(d_signal, d_transform);
    // Three periods, so that a shift in frequency is a shift of the pointer.
    for (int k = 0; k < 3 * fft_size; ++k)
        d_matched[k] = d_transform[k % fft_size] / float(fft_size);
}

//! The spectrum of one block, and one over the energy under the preamble at each start.
void PreambleDetector::transform(const cfloat* samples, int starts, cfloat* bins, float* weights)
{
    const int count = starts + length - 1;
    const float total = energy(samples, count);
    if (!usable_power(total)) {
        std::fill_n(bins, fft_size, 0);
        std::fill_n(weights, starts, 0);
        return;
    }
    std::fill(std::copy_n(samples, count, d_signal.begin()), d_signal.end(), 0);
    d_fft.forward(d_signal, d_transform);
    std::copy(d_transform.begin(), d_transform.end(), bins);
    // The floor keeps rounding errors from counting where the input is silent.
    double window = energy(samples, length - 1) + 1e-5 * total;
    for (int start = 0; start < starts; ++start) {
        const double entering = power_of(samples[start + length - 1]);
        weights[start] = float(window + entering);
        window += entering - power_of(samples[start]);
    }
    for (int start = 0; start < starts; ++start)
        weights[start] = 1 / weights[start];
}

PreambleDetector::Detection
PreambleDetector::search(const std::vector<const cfloat*>& channels, int first, int count)
{
    Detection best;
    float best_metric = d_threshold;
    for (int block = first; block < first + count; block += block_starts) {
        const int starts = std::min(block_starts, first + count - block);
        for (std::size_t m = 0; m < channels.size(); ++m)
            transform(channels[m] + block, starts, &d_bins[m * fft_size], &d_weights[m * fft_size]);
        for (int shift = -d_largest_shift; shift <= d_largest_shift; shift += shift_step) {
            std::fill_n(d_metric.begin(), starts, 0);
            for (std::size_t m = 0; m < channels.size(); ++m) {
                volk_32fc_x2_multiply_conjugate_32fc(d_transform.data(), &d_bins[m * fft_size],
                                                     &d_matched[fft_size - shift], fft_size);
                d_fft.inverse(d_transform, d_signal);
                for (int start = 0; start < starts; ++start)
                    d_metric[start] += power_of(d_signal[start]) * d_weights[m * fft_size + start];
            }
            const int peak = argmax(d_metric.data(), starts);
            if (d_metric[peak] > best_metric) {
                best_metric = d_metric[peak];
                best = { true, block + peak, 2 * pi * shift / fft_size };
            }
        }
    }
    if (best.found)
        best.offset += refine_offset(channels, best);
    return best;
}

void PreambleDetector::expect(double offset)
{
    phase_ramp(0, offset, d_expected.data(), length);
    multiply_by(d_expected.data(), d_preamble.data(), length);
}

double PreambleDetector::refine_offset(const std::vector<const cfloat*>& channels,
                                       const Detection& detection)
{
    constexpr int part = length / segments, trials = 25;
    constexpr double trial_step = 2 * pi / length / 20;
    expect(detection.offset);
    for (std::size_t m = 0; m < channels.size(); ++m)
        for (int i = 0; i < segments; ++i)
            d_segments[m * segments + i] =
                dot(&d_expected[i * part], channels[m] + detection.start + i * part, part);

    std::array<float, trials> powers{};
    std::array<cfloat, segments> rotation;
    for (int trial = 0; trial < trials; ++trial) {
        phase_ramp(0, (trial - trials / 2) * trial_step * part, rotation.data(), segments);
        for (std::size_t m = 0; m < channels.size(); ++m)
            if (const float power =
                    power_of(dot(rotation.data(), &d_segments[m * segments], segments));
                std::isfinite(power))
                powers[trial] += power;
    }
    const int peak = 1 + argmax(powers.data() + 1, trials - 2);
    return (peak - trials / 2 + parabola_peak(powers[peak - 1], powers[peak], powers[peak + 1])) *
           trial_step;
}

bool PreambleDetector::mirrored(const cfloat* channel, const Detection& detection)
{
    const cfloat* samples = channel + detection.start;
    expect(detection.offset);
    cfloat image;
    volk_32fc_x2_dot_prod_32fc(&image, samples, d_expected.data(), length);
    constexpr float significance = 20;
    return power_of(image) > std::max(significance * energy(samples, length),
                                      4 * power_of(dot(d_expected.data(), samples, length)));
}

} // namespace gr::ccm::dsp
