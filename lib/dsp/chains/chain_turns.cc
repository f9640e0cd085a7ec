// SPDX-License-Identifier: GPL-3.0-or-later
#include "chains/chain_turns.h"

#include "air/statistics.h"

#include <bitset>

namespace gr::ccm::dsp {

namespace {
//! In radians, beside the noise: how far equal turns may differ.
constexpr float least_tolerance = 0.1f;
constexpr float least_loss = 0.08f, least_share_beside = 0.02f;
constexpr std::size_t least_certain = 3, least_likely = 6;
} // namespace

void ChainTurns::compare(const cfloat* before, const cfloat* after, int length, float noise)
{
    const int chains = int(d_turns.size());
    const float noise_energy = noise * float(length);
    cfloat together = 0;
    float apart = 0, variance = 0, first = 0, second = 0, crossed = 0;
    int heard = 0;
    for (int m = 0; m < chains; ++m) {
        const cfloat *a = row_of(before, m, length), *b = row_of(after, m, length);
        const float old = energy(a, length) - noise_energy, now = energy(b, length) - noise_energy;
        d_turns[m] = unknown;
        if (!(std::min(old, now) > std::max(noise_energy, 30 * noise) + 1e-30f))
            continue;
        const float norms = std::sqrt(old) * std::sqrt(now);
        const cfloat product = dot(a, b, length),
                     overlap = product / std::max(norms, std::abs(product));
        d_turns[m] = std::arg(overlap);
        together += overlap;
        apart += std::abs(overlap);
        variance += 1.5f * noise / norms;
        first += old, second += now, crossed += norms;
        ++heard;
    }
    const float unit = 1 / float(std::max(heard, 1));
    loss = heard > 1 ? 1 - power_of(unit * together) : 0;
    shape_loss = heard > 1 ? 1 - power_of(unit * apart) : 0;
    gain_loss = heard > 1 ? 1 - crossed / first * (crossed / second) : 0;

    const float tolerance = least_tolerance + 3 * std::sqrt(2 * unit * variance);
    subtract_majority(d_turns.data(), chains, tolerance, 2 * float(pi));
    float other = 0;
    two_groups = heard > 2 && tolerance < 0.5f;
    by_quarters = tolerance < 0.3f;
    for (float& turn : d_turns) {
        if (std::isnan(turn) || (turn = std::abs(turn) > tolerance ? turn : 0) == 0)
            continue;
        other = other == 0 ? turn : other;
        two_groups &= std::abs(std::remainder(turn - other, 2 * pi)) <= tolerance;
        by_quarters &= std::abs(std::remainder(turn, pi / 2)) <= tolerance;
    }
    two_groups &= std::abs(other) > 2 * tolerance;
}

TurningTest::TurningTest(int chains, int subcarriers)
    : d_chains(chains),
      d_subcarriers(subcarriers),
      d_fft(Fft::fast_size(4 * subcarriers)),
      d_last(std::size_t(chains) * subcarriers),
      d_padded(d_fft.size()),
      d_transform(d_fft.size()),
      d_profile(d_fft.size()),
      d_turns(chains)
{
}

void TurningTest::forget()
{
    std::fill(d_last.begin(), d_last.end(), 0);
    d_turned = d_likely = d_certain = 0;
    d_turning = false;
}

//! Gives the last response the timing of this one.
void TurningTest::align_timing(const cfloat* response)
{
    const int size = d_fft.size();
    std::fill(d_profile.begin(), d_profile.end(), 0);
    for (int m = 0; m < d_chains; m += 1 + d_chains / 16) {
        multiply_conjugate(row_of(response, m, d_subcarriers),
                           row_of(d_last.data(), m, d_subcarriers), d_padded.data(), d_subcarriers);
        d_fft.forward(d_padded, d_transform);
        for (int i = 0; i < size; ++i)
            d_profile[i] += std::abs(d_transform[i]);
    }
    const int top = argmax(d_profile.data(), size);
    const double place = top + parabola_peak(d_profile[(top + size - 1) % size], d_profile[top],
                                             d_profile[(top + 1) % size]);
    phase_ramp(0, 2 * pi * place / size, d_transform.data(), d_subcarriers);
    for (int m = 0; m < d_chains; ++m)
        multiply_by(row_of(d_last.data(), m, d_subcarriers), d_transform.data(), d_subcarriers);
}

//! How unlike the responses of neighbouring chains are: 0 if all paths have one direction.
float TurningTest::share_beside_first_direction(const cfloat* response, float noise)
{
    const float noise_energy = noise * float(d_subcarriers);
    float overlaps = 0, norms = 1e-30f;
    for (int m = 1; m < d_chains; ++m) {
        const cfloat *a = row_of(response, m - 1, d_subcarriers), *b = a + d_subcarriers;
        overlaps += std::abs(dot(a, b, d_subcarriers));
        norms += std::sqrt(std::max(energy(a, d_subcarriers) - noise_energy, 0.0f)) *
                 std::sqrt(std::max(energy(b, d_subcarriers) - noise_energy, 0.0f));
    }
    return 1 - power_of(overlaps / norms);
}

bool TurningTest::add(const cfloat* response, float noise)
{
    align_timing(response);
    d_turns.compare(d_last.data(), response, d_subcarriers, noise);
    std::copy_n(response, d_last.size(), d_last.begin());
    const float shape_loss = std::max(d_turns.shape_loss, 0.0f);
    const bool turned = d_turns.loss > least_loss + 3 * shape_loss;
    const float beside = turned ? share_beside_first_direction(response, noise) : 0;
    const bool certain = turned && beside > least_share_beside + 4 * shape_loss;
    const bool likely = certain || (turned && (d_turns.by_quarters || d_turns.two_groups));
    d_turned = d_turned << 1 | (d_turns.loss > least_loss);
    d_likely = d_likely << 1 | likely;
    d_certain = d_certain << 1 | certain;

    const auto count = [](std::uint32_t bits) { return std::bitset<32>(bits).count(); };
    const bool mostly = 10 * count(d_likely) >= 7 * count(d_turned);
    d_turning = (d_turning && d_likely != 0) ||
                (mostly && (count(d_certain) >= least_certain || count(d_likely) >= least_likely));
    return d_turning;
}

} // namespace gr::ccm::dsp
