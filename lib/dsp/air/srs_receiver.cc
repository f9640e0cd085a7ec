// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/srs_receiver.h"

#include "core/linalg.h"
#include "core/require.h"

namespace gr::ccm::dsp {

using linalg::view;

SrsReceiver::SrsReceiver(const FrameFormat& format)
    : d_format(format),
      d_subcarriers(format.values()),
      d_fft(format.fft_size()),
      d_symbol(d_fft.size()),
      d_mixed(d_subcarriers),
      d_differences(d_subcarriers),
      d_bins{ d_symbol, d_symbol }
{
    const FrameConfig& config = format.config();
    for (int shift = 0; shift < config.cyclic_shifts; ++shift)
        d_sequences.push_back(format.pilot_sequence(shift * config.comb));
    if (config.cyclic_shifts > 1)
        design_shift_filter();
}

//! Cyclic shifts are delays. A joint Wiener filter parts them without a window's edge errors.
void SrsReceiver::design_shift_filter()
{
    const int size = d_subcarriers, shifts = d_format.config().cyclic_shifts;
    require(size <= 1024, "cyclic_shifts above 1 need at most 1024 subcarriers, not ", size);
    require(size >= 8 * shifts, "cyclic_shifts needs 8 subcarriers per shift: ", shifts,
            " is too many for ", size);
    // Each shift may be late by half the distance to the next, and early by a tenth.
    const double width = 0.6 / shifts, centre = 0.2 / shifts;
    Complexes total(size * size);
    d_shift_filter.resize(total.size());
    const auto own = view(d_shift_filter.data(), size, size), all = view(total.data(), size, size);
    for (int column = 0; column < size; ++column) {
        for (int row = 0; row < size; ++row) {
            const int lag = row - column;
            own(row, column) = cfloat(sinc(width * lag) * std::polar(1.0, -2 * pi * centre * lag));
            all(row, column) = lag % shifts ? 0 : float(shifts) * own(row, column);
        }
    }
    linalg::add_to_diagonal(all, 1e-3f * float(shifts));
    linalg::cholesky(all);
    linalg::cholesky_solve(all, own);
}

float SrsReceiver::receive(
    int pilot, const cfloat* samples, int stride, const cfloat* rotation, cfloat* ls)
{
    const int size = d_fft.size(), comb = d_format.config().comb;
    for (int half = 0; half < 2; ++half) {
        for (int n = 0; n < size; ++n)
            d_symbol[n] = samples[std::ptrdiff_t(half * size + n) * stride] *
                          std::conj(rotation[half * size + n]);
        d_fft.forward(d_symbol, d_bins[half]);
    }
    const auto& sequence = d_sequences[pilot / comb % d_sequences.size()];
    const float gain = 0.5f * std::sqrt(float(d_subcarriers)) / float(size);
    cfloat* mixed = d_shift_filter.empty() ? ls : d_mixed.data();
    int bin = int(std::lround(d_format.subcarrier_frequency(pilot, 0) * size)) + size;
    float noise = 0;
    for (int n = 0; n < d_subcarriers; ++n, bin += comb) {
        const cfloat first = d_bins[0][bin % size], second = d_bins[1][bin % size];
        mixed[n] = gain * (first + second) * std::conj(sequence[n]);
        noise += power_of(d_differences[n] = gain * (first - second));
    }
    if (mixed != ls)
        linalg::adjoint_times(view(d_shift_filter.data(), d_subcarriers, d_subcarriers),
                              view(mixed, d_subcarriers), view(ls, d_subcarriers));
    return noise / float(d_subcarriers);
}

} // namespace gr::ccm::dsp
