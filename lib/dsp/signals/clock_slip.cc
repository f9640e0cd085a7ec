// SPDX-License-Identifier: GPL-3.0-or-later
#include "signals/clock_slip.h"

namespace gr::ccm::dsp {

namespace {
constexpr double largest_slip = 150e-6;
//! In lags: a slip below this over the whole waveform leaves an error under -30 dB.
constexpr double negligible = 0.15;
constexpr int part_length = 2048, least_parts = 8, rounds = 4;
//! The delay changes too little within so many samples to need new taps.
constexpr int run = 64;
} // namespace

ClockSlip::ClockSlip(const std::vector<cfloat>& waveform, double anchor, double lobe)
    : d_length(int(waveform.size())),
      d_spacing(std::max(int(lobe / 2), 1)),
      d_anchor(anchor),
      d_padded(waveform.size() + 2 * padding),
      d_resampled(waveform.size())
{
    std::copy(waveform.begin(), waveform.end(), d_padded.begin() + padding);
}

bool ClockSlip::matters() const { return d_length * largest_slip > negligible * d_spacing; }

const cfloat* ClockSlip::resampled(double slip)
{
    if (slip == 0)
        return &d_padded[padding];
    std::fill(d_resampled.begin(), d_resampled.end(), 0);
    for (int first = 0; first < d_length; first += run) {
        const double ahead = std::clamp(slip * (first + run / 2 - d_anchor),
                                        1.0 + half_taps - padding, padding - half_taps - 1.0);
        const int whole = int(std::floor(ahead)), count = std::min(run, d_length - first);
        for (int tap = 1 - half_taps; tap <= half_taps; ++tap) {
            const double distance = whole + tap - ahead, edge = distance / half_taps;
            add_scaled(parts_of(&d_resampled[first]),
                       float(sinc(distance) * (1 - edge * edge) * (1 - edge * edge)),
                       parts_of(&d_padded[padding + first + whole + tap]), 2 * count);
        }
    }
    return d_resampled.data();
}

std::array<double, 2> ClockSlip::remainder(const cfloat* received, double slip, int reach)
{
    const cfloat* reference = resampled(slip);
    const int margin = reach * d_spacing;
    const int parts = std::max(d_length / (part_length * d_spacing), least_parts);
    const int length = (d_length - 2 * margin) / parts, nearest = int(d_anchor) / length;
    d_powers.resize(2 * reach + 1);
    // The sums of a weighted straight line through the parts' delays
    double weight = 0, x = 0, y = 0, xx = 0, xy = 0, yy = 0;
    int top = reach;
    // From the anchor outwards, so that each part keeps to its neighbour's path.
    for (int turn = 0; turn < parts; ++turn) {
        const int from = std::min(nearest, parts - 1);
        const int part = turn <= parts - 1 - from ? from + turn : parts - 1 - turn;
        const int first = margin + part * length;
        const int low = std::max((part == from || part == from - 1 ? reach : top) - 1, 1);
        const int high = std::min(low + 2, 2 * reach - 1);
        for (int lag = low - 1; lag <= high + 1; ++lag)
            d_powers[lag] = std::abs(
                dot(reference + first, received + first + (lag - reach) * d_spacing, length));
        top = low + argmax(&d_powers[low], high - low + 1);
        const double delay =
            d_spacing *
            (top - reach + parabola_peak(d_powers[top - 1], d_powers[top], d_powers[top + 1]));
        const double own = power_of(d_powers[top] / float(length)), place = first + length / 2.0;
        weight += own, x += own * place, y += own * delay;
        xx += own * place * place, xy += own * place * delay, yy += own * delay * delay;
    }
    if (!(weight > 0))
        return { 0, 1 };
    xx -= x * x / weight, xy -= x * y / weight, yy -= y * y / weight;
    return { -xy / xx, std::sqrt(std::max(yy - xy * xy / xx, 0.0) / (xx * (parts - 2))) };
}

double ClockSlip::measure(const cfloat* received)
{
    const int reach = 2 + int(d_length * largest_slip / d_spacing);
    double slip = 0, deviation = 0;
    for (int round = 0; round < rounds; ++round) {
        const auto [left, scatter] = remainder(received, slip, reach);
        if (!std::isfinite(left))
            return 0;
        // A parabola makes too little of a small delay, by about half on a full band.
        slip += round == 0 ? left : 1.5 * left;
        deviation = scatter;
        if (std::abs(left) * d_length < 0.005 * d_spacing || std::abs(left) < scatter)
            break;
    }
    return std::abs(slip) > 4 * deviation && std::abs(slip) < 2 * largest_slip ? slip : 0;
}

} // namespace gr::ccm::dsp
