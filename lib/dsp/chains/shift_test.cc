// SPDX-License-Identifier: GPL-3.0-or-later
#include "chains/shift_test.h"

#include "air/statistics.h"

namespace gr::ccm::dsp {

namespace {
constexpr int short_length = 128;

//! The peak's place must be far more exact than the least shift.
int oversampling(int length, float least_shift)
{
    return length > short_length && least_shift > 0.1f ? 2 : 4;
}

//! The share of the distance between the shapes that a shift may leave.
constexpr float left_share = 0.06f;
//! The same where they did not overlap at all, or where all chains fall into two tight groups.
constexpr float loose_left_share = 0.3f;
//! What is below this share of the peak is no part of the shape.
constexpr float shape_floor = 0.01f;
//! A shape with another peak of this share repeats itself, so that a shift proves nothing.
constexpr float second_peak = 0.6f;
//! A shift must be this many times the scatter of the other chains.
constexpr float least_scatters = 8;
constexpr float short_shift = 1.5f, power_ratio = 2.5f;
} // namespace

ShiftTest::ShiftTest(int chains, int length, float least_shift)
    : d_chains(chains),
      d_length(length),
      d_least_shift(least_shift),
      d_fft(Fft::fast_size(oversampling(length, least_shift) * length)),
      d_padded(d_fft.size()),
      d_transform(d_fft.size()),
      d_profiles(std::size_t(chains) * d_fft.size()),
      d_usual(d_fft.size()),
      d_scratch(d_fft.size()),
      d_shifts(chains),
      d_peaks(chains)
{
}

void ShiftTest::profile(const cfloat* sequence, float shift, float* powers)
{
    std::copy_n(sequence, d_length, d_padded.begin());
    if (shift != 0) {
        phase_ramp(0, -2 * pi * shift / d_fft.size(), d_transform.data(), d_length);
        multiply_by(d_padded.data(), d_transform.data(), d_length);
    }
    d_fft.forward(d_padded, d_transform);
    for (int i = 0; i < d_fft.size(); ++i)
        powers[i] = power_of(d_transform[i]);
}

ShiftTest::Peak ShiftTest::find_peak(const cfloat* sequence, int chain, float noise)
{
    const int size = d_fft.size(), taken = std::min(size, 61);
    float* powers = row_of(d_profiles.data(), chain, size);
    profile(sequence, 0, powers);
    for (int i = 0; i < taken; ++i)
        d_scratch[i] = powers[std::int64_t(i) * size / taken];
    std::nth_element(d_scratch.begin(), d_scratch.begin() + taken / 2, d_scratch.begin() + taken);
    const int top = argmax(powers, size);
    const float power = powers[top];
    float floor = std::max(d_scratch[taken / 2] / std::log(2.0f), noise * float(d_length));
    const auto at = [&](int step) { return std::sqrt(powers[(top + step + size) % size]); };
    const bool stands_out = power > 1e-35f && power > floor * (std::log(float(size)) + 5);
    d_shifts[chain] = stands_out ? float(top + parabola_peak(at(-1), at(0), at(1))) : unknown;
    // A short sequence's floor is its own side lobes. What lies across its phase bounds the noise.
    if (stands_out && d_length <= short_length) {
        phase_ramp(0, 2 * pi * d_shifts[chain] / size, d_transform.data(), d_length);
        const cfloat along =
            std::polar(1.0f, -std::arg(dot(d_transform.data(), sequence, d_length)));
        const float across = sum_of(d_length, [&](int n) {
            return power_of((along * sequence[n] * std::conj(d_transform[n])).imag());
        });
        floor = std::clamp(2 * across, std::min(noise * float(d_length), floor), floor);
    }
    const float moment = sum_of(d_length, [=](int n) { return float(n) * power_of(sequence[n]); });
    return { power, floor, 0.45f * std::sqrt(floor / power),
             moment / (energy(sequence, d_length) * float(d_length)) };
}

//! At half of the peak's power, in cells.
float ShiftTest::width_of(const float* powers) const
{
    const int size = d_fft.size(), top = argmax(powers, size);
    int cells = 1;
    for (const int side : { 1, size - 1 })
        for (int at = (top + side) % size; cells < size && powers[at] > powers[top] / 2; ++cells)
            at = (at + side) % size;
    return std::max(float(cells), 0.89f * float(size) / float(d_length));
}

bool ShiftTest::is_shifted_copy(
    const cfloat* sequence, int chain, const Peak& usual, float width, bool in_group)
{
    const Peak& own = d_peaks[chain];
    const int size = d_fft.size();
    const float* plain = row_of(d_profiles.data(), chain, size);
    const float noise = own.floor / own.power + usual.floor;
    const float cutoff = std::max(shape_floor, 4 * noise), shift = std::abs(d_shifts[chain]);
    profile(sequence, d_shifts[chain], d_scratch.data());
    float before = 0, after = 0, scatter = 0, overlap = 0, elsewhere = 0;
    const int top = argmax(d_usual.data(), size);
    for (int i = 0; i < size; ++i) {
        const float others = d_usual[i], mine = plain[i] / own.power,
                    moved = d_scratch[i] / own.power;
        if (std::max(others, mine) > cutoff)
            before += power_of(std::sqrt(others) - std::sqrt(mine));
        if (std::min(others, mine) > cutoff)
            overlap += std::sqrt(others * mine);
        if (std::max(others, moved) > cutoff) {
            after += power_of(std::sqrt(others) - std::sqrt(moved));
            scatter += noise / 2;
        }
        if (float(std::min(std::abs(i - top), size - std::abs(i - top))) > width)
            elsewhere = std::max(elsewhere, others);
    }
    const float allowed = overlap < 0.01f * before || in_group ? loose_left_share : left_share;
    if (after > allowed * before + std::min(scatter, allowed * before))
        return false;
    if (shift > short_shift * width || (in_group && elsewhere < second_peak))
        return true;
    // A slope of g nepers over the length moves the centroid by g / 6.
    const float slope = 6 * std::abs(own.centroid - usual.centroid);
    const float turn = 2 * float(pi) * shift * float(d_length) / float(size);
    const bool flat = own.power > 0.95f * float(d_length) * energy(sequence, d_length);
    const bool equal =
        own.power < power_ratio * usual.power && usual.power < power_ratio * own.power;
    return elsewhere < second_peak && slope < 0.25f * turn + 8 * std::sqrt(noise) &&
           (equal || flat);
}

//! Multipath within a lobe moves the peaks, and tilts the magnitudes by as much.
float ShiftTest::scatter_within(float reach, float width) const
{
    const float cells_per_centroid = 6 / (2 * float(pi)) * float(d_fft.size()) / float(d_length);
    float count = 0, shifts = 0, tilts = 0, squares = 0, noise = 0;
    for (int m = 0; m < d_chains; ++m) {
        if (!(std::abs(d_shifts[m]) <= reach))
            continue;
        const float tilt = cells_per_centroid * (d_peaks[m].centroid - 0.5f);
        count += 1, shifts += d_shifts[m], tilts += tilt;
        squares += power_of(d_shifts[m]) + power_of(tilt);
        noise += power_of(width * d_peaks[m].deviation);
    }
    const float variance =
        (squares - (power_of(shifts) + power_of(tilts)) / count) / (2 * (count - 1));
    return count > 1 ? std::sqrt(std::max(variance - 2 * noise / count, 0.0f)) : 0;
}

bool ShiftTest::measure(const cfloat* sequences, float noise)
{
    const int size = d_fft.size();
    int heard = 0, strongest = 0;
    float deviation = 0;
    for (int m = 0; m < d_chains; ++m) {
        d_peaks[m] = find_peak(row_of(sequences, m, d_length), m, noise);
        if (std::isnan(d_shifts[m]))
            continue;
        strongest = heard++ == 0 || d_peaks[m].power > d_peaks[strongest].power ? m : strongest;
        deviation += (d_peaks[m].deviation - deviation) / float(heard);
    }
    const float width = width_of(row_of(d_profiles.data(), strongest, size));
    const float tolerance = width * (d_least_shift / 2 + 3 * deviation);
    subtract_majority(d_shifts.data(), d_chains, tolerance, float(size));
    const auto least = [&](int m) {
        return width * std::max(d_least_shift, 5 * std::hypot(d_peaks[m].deviation, deviation));
    };
    const auto is_off = [&](int m) { return std::abs(d_shifts[m]) > least(m); };

    int off = 0, agreeing = 0, confirmed = 0;
    bool any_long = false;
    for (int m = 0; m < d_chains; ++m)
        off += is_off(m);
    const float scatter =
        off > 0 ? scatter_within(std::max(width * d_least_shift, tolerance), width) : 0;
    Peak usual{};
    std::fill(d_usual.begin(), d_usual.end(), 0);
    for (int m = 0; m < d_chains && off > 0; ++m) {
        if (!(std::abs(d_shifts[m]) <= tolerance))
            continue;
        const float share = 1 / float(++agreeing);
        scale(d_usual.data(), 1 - share, size);
        add_scaled(d_usual.data(), share / d_peaks[m].power, row_of(d_profiles.data(), m, size),
                   size);
        usual.power += share * (d_peaks[m].power - usual.power);
        usual.floor += share * (d_peaks[m].floor / d_peaks[m].power - usual.floor);
        usual.centroid += share * (d_peaks[m].centroid - usual.centroid);
    }
    for (int m = 0; m < d_chains; ++m) {
        const auto is_alike = [&](float other) {
            return std::abs(other - d_shifts[m]) <= tolerance;
        };
        const auto alike =
            is_off(m) ? std::count_if(d_shifts.begin(), d_shifts.end(), is_alike) : 0;
        const bool in_group = alike > 1 && agreeing > 1 && 10 * (alike + agreeing) > 9 * heard;
        if (is_off(m) && std::abs(d_shifts[m]) > least_scatters * scatter &&
            is_shifted_copy(row_of(sequences, m, d_length), m, usual, width, in_group)) {
            ++confirmed;
            any_long |= std::abs(d_shifts[m]) > short_shift * width;
        }
    }
    // Multipath scatters the peaks of all chains, and a fault leaves the others together.
    const bool found = confirmed > 0 && 4 * confirmed >= 3 * off &&
                       4 * (agreeing + off) >= 3 * heard && (any_long || 2 * agreeing + 1 >= heard);
    for (int m = 0; m < d_chains; ++m)
        if (!std::isnan(d_shifts[m]) && !(found && is_off(m)))
            d_shifts[m] = !is_off(m) && least(m) < width ? 0 : unknown;
    return found;
}

} // namespace gr::ccm::dsp
