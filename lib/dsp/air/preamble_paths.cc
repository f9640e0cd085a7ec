// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/preamble_paths.h"

#include <gnuradio/ccm/dsp/delay_filter.h>
#include <gnuradio/ccm/dsp/waveforms.h>

namespace gr::ccm::dsp {

namespace {
constexpr int length = PreambleDetector::length;
//! Steps of delay in a sample. Half a step is an error of -45 dB.
constexpr int fractions = 128;
//! A path this far below the first is no more than the error of the model.
constexpr float faintest_share = 5e-4f;
} // namespace

PreamblePaths::PreamblePaths(const FrameFormat& format, int channels)
    : d_channels(channels),
      d_most_paths(std::min(8 + 2 * format.config().pilots, 32)),
      d_one_offset(format.config().pilots == 1),
      d_shapes(fractions * shape_length),
      d_rotation(shape_length),
      d_waveform(shape_length),
      d_residual(channels * span),
      d_gains(d_most_paths * channels)
{
    std::vector<cfloat> padded = preamble(false);
    padded.insert(padded.begin(), 3 * tail, 0);
    padded.resize(length + 6 * tail);
    for (int step = 0; step < fractions; ++step)
        DelayFilter(double(step) / fractions)
            .apply(&padded[2 * tail], row_of(d_shapes.data(), step, shape_length), shape_length);
    for (int m = 0; m < channels; ++m)
        d_residual_channels.push_back(row_of(d_residual.data(), m, span));
    d_paths.reserve(d_most_paths);
}

int PreamblePaths::shape(double delay, double offset)
{
    if (offset != d_rotation_offset)
        phase_ramp(-offset * shape_length / 2, d_rotation_offset = offset, d_rotation.data(),
                   shape_length);
    const int steps = int(std::lround((delay + before - tail) * fractions));
    volk_32fc_x2_multiply_32fc(d_waveform.data(),
                               row_of(d_shapes.data(), steps % fractions, shape_length),
                               d_rotation.data(), shape_length);
    return steps / fractions;
}

float PreamblePaths::project(double delay, double offset, cfloat* gains)
{
    const int first = shape(delay, offset);
    const float weight = 1 / energy(d_waveform.data(), shape_length);
    for (int m = 0; m < d_channels; ++m)
        gains[m] = weight * dot(d_waveform.data(), d_residual_channels[m] + first, shape_length);
    return energy(gains, d_channels);
}

void PreamblePaths::add_path(double delay, double offset)
{
    cfloat* gains = row_of(d_gains.data(), int(d_paths.size()), d_channels);
    for (const double step : { 0.5, 0.25, 0.125 }) {
        const auto at = [&](int side) { return project(delay + side * step, offset, gains); };
        const float early = at(-1), middle = at(0), late = at(1);
        delay += step * (std::max(early, late) > middle ? (late > early ? 1 : -1)
                                                        : parabola_peak(early, middle, late));
    }
    const float found = project(delay, offset, gains);
    const int first = shape(delay, offset);
    // The phase is referred to the middle of the detected preamble, for all paths alike.
    const cfloat turn(std::polar(1.0, -offset * (first + tail - before)));
    for (int m = 0; m < d_channels; ++m) {
        add_scaled(row_of(d_residual.data(), m, span) + first, -gains[m], d_waveform.data(),
                   shape_length);
        gains[m] *= turn;
    }
    d_paths.push_back({ delay, offset, found, gains });
}

void PreamblePaths::fit(const BurstSamples& samples, PreambleDetector& detector, double offset)
{
    for (int m = 0; m < d_channels; ++m)
        std::copy_n(samples.burst(m) - before, span, row_of(d_residual.data(), m, span));
    d_paths.clear();
    add_path(0, offset);
    // A path may move by a sample as it is refined.
    constexpr int edge = tail + 2;
    // The detector finds the purest path first, which need not be the strongest that is left.
    const auto more_to_find = [&] {
        const float left = float(d_channels) * residual_power() / 4;
        return std::max(d_paths.back().energy, left) > faintest_share * d_paths[0].energy;
    };
    while (int(d_paths.size()) < d_most_paths && more_to_find()) {
        const auto next = detector.search(d_residual_channels, edge, 2 * (before - edge) + 1,
                                          d_one_offset ? std::optional(offset) : std::nullopt);
        if (!next.found)
            break;
        add_path(next.start - before, next.offset);
    }
}

void PreamblePaths::fit_at_one_offset(const BurstSamples& samples, int channel, cfloat* fitted)
{
    const double offset = d_paths[0].offset;
    if (std::all_of(d_paths.begin(), d_paths.end(),
                    [&](const Path& path) { return path.offset == offset; })) {
        std::transform(samples.burst(channel), samples.burst(channel) + length, residual(channel),
                       fitted, std::minus<>());
        return;
    }
    std::fill_n(fitted, length, 0);
    for (const Path& path : d_paths) {
        const int first = shape(path.delay, offset) - before;
        const int begin = std::max(first, 0), end = std::min(first + shape_length, length);
        if (begin < end)
            add_scaled(fitted + begin,
                       path.gains[channel] * cfloat(std::polar(1.0, offset * (first + tail))),
                       &d_waveform[begin - first], end - begin);
    }
}

float PreamblePaths::residual_power() const
{
    float total = 0;
    for (int m = 0; m < d_channels; ++m)
        total += energy(residual(m), length);
    return total / float(d_channels * length);
}

float PreamblePaths::image_share()
{
    const int first = shape(d_paths[0].delay, d_paths[0].offset);
    float image = 0;
    for (int m = 0; m < d_channels; ++m) {
        cfloat product;
        volk_32fc_x2_dot_prod_32fc(&product, d_waveform.data(), d_residual_channels[m] + first,
                                   shape_length);
        image += power_of(product / float(length));
    }
    // Noise gives this much on average, and seldom six times as much.
    const float noise = float(d_channels) * residual_power() / length;
    return image > 6 * noise ? (image - noise) / d_paths[0].energy : 0;
}

} // namespace gr::ccm::dsp
