// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/preamble_detector.h"

#include <numeric>

namespace gr::ccm::dsp {

using linalg::view;

namespace {

constexpr int length = PreambleDetector::length;
constexpr int fft_size = 4 * length;
constexpr int block_starts = fft_size - length + 1;
//! Offsets are tried every half cycle over the preamble, which loses under 1 dB.
constexpr int shift_step = fft_size / length / 2;
constexpr int segments = 16;
//! Per start and offset tried.
constexpr double false_alarm = 1e-12;
//! The preamble fills 80% of the band, so noise that lies there alone counts this much more.
constexpr float colour_margin = 1.25f;
//! Channels are whitened in groups of at most this many, which leaves most of N to the test.
constexpr int largest_group = 64;

//! Where the tail of the Gamma distribution falls to the false alarm rate, by Chernoff's bound.
float threshold_for(int channels)
{
    double level = 2 * channels;
    for (int i = 0; i < 200; ++i)
        level = channels * (1 + std::log(level / channels)) - std::log(30 * false_alarm);
    return float(level);
}

int groups_of(int channels) { return (channels + largest_group - 1) / largest_group; }

linalg::View<cfloat> group_of(linalg::View<cfloat> matrix, int group)
{
    const int groups = groups_of(matrix.columns), first = matrix.columns * group / groups;
    return view(matrix.column(first), matrix.rows, matrix.columns * (group + 1) / groups - first);
}

void whiten(linalg::View<cfloat> matrix)
{
    for (int group = 0; group < groups_of(matrix.columns); ++group)
        linalg::orthonormalise(group_of(matrix, group));
}

//! Whether some neighbours have more in common than independent noise has once in e¹² times.
bool correlated(linalg::View<cfloat> block)
{
    for (int m = 1; m < block.columns; ++m) {
        const cfloat *first = block.column(m - 1), *second = block.column(m);
        if (std::abs(dot(first, second, block.rows)) >
            std::sqrt(12.0 / block.rows * energy(first, block.rows) * energy(second, block.rows)))
            return true;
    }
    return false;
}

} // namespace

PreambleDetector::PreambleDetector(std::vector<cfloat> preamble,
                                   int channels,
                                   double largest_offset)
    : d_preamble(std::move(preamble)),
      d_largest_shift(shift_step *
                      int(std::lround(largest_offset / (2 * pi) * fft_size / shift_step))),
      d_candidate_threshold(threshold_for(channels)),
      d_fft(fft_size),
      d_block(channels * fft_size),
      d_whitened(d_block.size()),
      d_under(channels * length),
      d_matched(3 * fft_size),
      d_bins(d_block.size()),
      d_signal(fft_size),
      d_transform(fft_size),
      d_expected(length),
      d_segments(channels * segments),
      d_weights(d_block.size()),
      d_metric(fft_size)
{
    for (int group = 0; group < groups_of(channels); ++group)
        d_thresholds.push_back(
            colour_margin *
            threshold_for(group_of(view(d_under.data(), length, channels), group).columns));
    std::copy(d_preamble.begin(), d_preamble.end(), d_signal.begin());
    d_fft.forward(d_signal, d_transform);
    // Three periods, so that a shift in frequency is a shift of the pointer.
    for (int k = 0; k < 3 * fft_size; ++k)
        d_matched[k] = d_transform[k % fft_size] / float(fft_size);
}

//! Without their DC, and as zeros where they are not finite.
PreambleDetector::Matrix PreambleDetector::load(const Channels& channels, int first, int count)
{
    const Matrix block = view(d_block.data(), count, int(channels.size()));
    for (int m = 0; m < block.columns; ++m) {
        const cfloat* samples = channels[m] + first;
        if (usable_power(energy(samples, count)))
            subtract(samples, mean(samples, count), block.column(m), count);
        else
            std::fill_n(block.column(m), count, 0);
    }
    return block;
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
    weights[0] = energy(samples, length) + 1e-5f * total;
    for (int start = 1; start < starts; ++start)
        weights[start] = power_of(samples[start + length - 1]) - power_of(samples[start - 1]);
    std::partial_sum(weights, weights + starts, weights);
    for (int start = 0; start < starts; ++start)
        weights[start] = 1 / weights[start];
}

PreambleDetector::Detection PreambleDetector::best_candidate(Matrix block,
                                                             std::optional<double> offset)
{
    const int starts = block.rows - length + 1;
    for (int m = 0; m < block.columns; ++m)
        transform(block.column(m), starts, &d_bins[m * fft_size], &d_weights[m * fft_size]);
    const int centre = int(std::lround(offset.value_or(0) / (2 * pi) * fft_size)),
              reach = offset ? 0 : d_largest_shift;
    Detection best{ false, 0, 0, d_candidate_threshold };
    for (int shift = centre - reach; shift <= centre + reach; shift += shift_step) {
        std::fill_n(d_metric.begin(), starts, 0);
        for (int m = 0; m < block.columns; ++m) {
            volk_32fc_x2_multiply_conjugate_32fc(d_transform.data(), &d_bins[m * fft_size],
                                                 &d_matched[fft_size - shift], fft_size);
            d_fft.inverse(d_transform, d_signal);
            for (int start = 0; start < starts; ++start)
                d_metric[start] += power_of(d_signal[start]) * d_weights[m * fft_size + start];
        }
        if (const int peak = argmax(d_metric.data(), starts); d_metric[peak] > best.strength)
            best = { true, peak, 2 * pi * shift / fft_size, d_metric[peak] };
    }
    if (best.found)
        best.offset = offset ? *offset : best.offset + refine_offset(block, best);
    return best;
}

bool PreambleDetector::passes(Matrix block, const Detection& detection)
{
    const Matrix under = view(d_under.data(), length, block.columns);
    for (int m = 0; m < block.columns; ++m)
        std::copy_n(block.column(m) + detection.start, length, under.column(m));
    whiten(under);
    expect(detection.offset);
    double excess = 0;
    for (std::size_t index = 0; index < d_thresholds.size(); ++index) {
        const Matrix group = group_of(under, int(index));
        double share = 0;
        for (int m = 0; m < group.columns; ++m)
            share += power_of(dot(group.column(m), d_expected.data(), length)) / length;
        excess += -(length - 0.5 * group.columns) * std::log(std::max(1 - share, 1e-9)) -
                  d_thresholds[index];
    }
    return excess > 0;
}

PreambleDetector::Detection PreambleDetector::search(const Channels& channels,
                                                     int first,
                                                     int count,
                                                     std::optional<double> offset)
{
    Detection best;
    for (int start = first; start < first + count; start += block_starts) {
        const Matrix block =
            load(channels, start, std::min(block_starts, first + count - start) + length - 1);
        Detection candidate = best_candidate(block, offset);
        if (best.found && candidate.strength <= best.strength)
            continue;
        candidate.found = candidate.found && passes(block, candidate);
        if (!candidate.found && !best.found && correlated(block)) {
            const Matrix whitened = view(d_whitened.data(), block.rows, block.columns);
            std::copy_n(block.data, block.rows * block.columns, whitened.data);
            whiten(whitened);
            candidate = best_candidate(whitened, offset);
            candidate.found = candidate.found && passes(block, candidate);
            candidate.strength = 0;
        }
        if (candidate.found) {
            best = candidate;
            best.start += start;
        }
    }
    return best;
}

PreambleDetector::Detection PreambleDetector::search_offsets(const Channels& channels, int start)
{
    const Matrix block = load(channels, start, length);
    std::fill(d_metric.begin(), d_metric.end(), 0);
    std::fill(d_signal.begin(), d_signal.end(), 0);
    for (int m = 0; m < block.columns; ++m) {
        volk_32fc_x2_multiply_conjugate_32fc(d_signal.data(), block.column(m), d_preamble.data(),
                                             length);
        d_fft.forward(d_signal, d_transform);
        for (int k = 0; k < fft_size; ++k)
            d_metric[k] += power_of(d_transform[k]);
    }
    Detection detection{
        false, 0, std::remainder(2 * pi * argmax(d_metric.data(), fft_size) / fft_size, 2 * pi)
    };
    detection.offset += refine_offset(block, detection);
    return { passes(block, detection), start, detection.offset };
}

void PreambleDetector::expect(double offset)
{
    phase_ramp(0, offset, d_expected.data(), length);
    multiply_by(d_expected.data(), d_preamble.data(), length);
}

double PreambleDetector::refine_offset(Matrix block, const Detection& detection)
{
    constexpr int part = length / segments, trials = 25;
    constexpr double trial_step = 2 * pi / length / 20;
    expect(detection.offset);
    for (int m = 0; m < block.columns; ++m)
        for (int i = 0; i < segments; ++i)
            d_segments[m * segments + i] =
                dot(&d_expected[i * part], block.column(m) + detection.start + i * part, part);

    std::array<float, trials> powers{};
    std::array<cfloat, segments> rotation;
    for (int trial = 0; trial < trials; ++trial) {
        phase_ramp(0, (trial - trials / 2) * trial_step * part, rotation.data(), segments);
        for (int m = 0; m < block.columns; ++m)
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
