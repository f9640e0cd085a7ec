// SPDX-License-Identifier: GPL-3.0-or-later
#include "signals/long_columns.h"

#include "core/vectors.h"

#include <numeric>

namespace gr::ccm::dsp {

namespace {

//! Rows that stay in the cache, and the columns whose sums are taken side by side.
constexpr int rows_at_once = 512, side_by_side = 4;

//! j x, whose dot product with y has the imaginary part of xᴴ y.
void turn_by_quarter(const cfloat* x, float* out, int count)
{
    const float* parts = parts_of(x);
#pragma omp simd
    for (int i = 0; i < count; ++i) {
        out[2 * i] = -parts[2 * i + 1];
        out[2 * i + 1] = parts[2 * i];
    }
}

using Lanes = float __attribute__((vector_size(32), aligned(4), may_alias));
constexpr int lanes = sizeof(Lanes) / sizeof(float);

const Lanes& at(const float* x, int index) { return *reinterpret_cast<const Lanes*>(x + index); }

std::array<cfloat, side_by_side> dots(const float* a,
                                      const float* turned,
                                      const std::array<const float*, side_by_side>& others,
                                      int count)
{
    Lanes real[side_by_side] = {}, imag[side_by_side] = {};
    const int whole = 2 * count / lanes * lanes;
    for (int i = 0; i < whole; i += lanes) {
#pragma GCC unroll 4
        for (int b = 0; b < side_by_side; ++b) {
            real[b] += at(a, i) * at(others[b], i);
            imag[b] += at(turned, i) * at(others[b], i);
        }
    }
    std::array<cfloat, side_by_side> sums{};
    for (int b = 0; b < side_by_side; ++b) {
        for (int lane = 0; lane < lanes; ++lane)
            sums[b] += cfloat(real[b][lane], imag[b][lane]);
        for (int i = whole; i < 2 * count; ++i)
            sums[b] += cfloat(a[i], turned[i]) * others[b][i];
    }
    return sums;
}

} // namespace

void add_gram(const cfloat* x, std::ptrdiff_t stride, int count, linalg::View<cfloat> gram)
{
    const int columns = gram.columns;
    alignas(64) float turned[2 * rows_at_once];
    for (int first = 0; first < count; first += rows_at_once) {
        const int rows = std::min(rows_at_once, count - first);
        const auto column = [&](int index) {
            return x + std::min(index, columns - 1) * stride + first;
        };
        for (int a = 0; a < columns; ++a) {
            turn_by_quarter(column(a), turned, rows);
            for (int b = a; b < columns; b += side_by_side) {
                const auto sums = dots(parts_of(column(a)), turned,
                                       { parts_of(column(b)), parts_of(column(b + 1)),
                                         parts_of(column(b + 2)), parts_of(column(b + 3)) },
                                       rows);
                for (int i = 0; i < std::min(side_by_side, columns - b); ++i)
                    gram(a, b + i) += sums[i];
            }
        }
    }
    for (int a = 0; a < columns; ++a) {
        gram(a, a).imag(0);
        for (int b = 0; b < a; ++b)
            gram(a, b) = std::conj(gram(b, a));
    }
}

void form_beam(const std::vector<const cfloat*>& channels,
               int first,
               int count,
               const cfloat* weights,
               cfloat* beam,
               float* squares)
{
    const int whole = 2 * count / lanes * lanes;
    for (int i = 0; i < whole; i += lanes) {
        Lanes real = {}, imag = {}, power = {};
        for (std::size_t m = 0; m < channels.size(); ++m) {
            const Lanes& x = at(parts_of(channels[m] + first), i);
            real += weights[m].real() * x, imag += weights[m].imag() * x, power += x * x;
        }
        const Lanes turned = { -imag[1], imag[0], -imag[3], imag[2],
                               -imag[5], imag[4], -imag[7], imag[6] };
        *reinterpret_cast<Lanes*>(parts_of(beam) + i) = real + turned;
        *reinterpret_cast<Lanes*>(squares + i) = power;
    }
    for (int n = whole / 2; n < count; ++n) {
        beam[n] = squares[2 * n] = squares[2 * n + 1] = 0;
        for (std::size_t m = 0; m < channels.size(); ++m) {
            beam[n] += weights[m] * channels[m][first + n];
            squares[2 * n] += power_of(channels[m][first + n]);
        }
    }
}

cfloat long_mean(const cfloat* x, int count)
{
    constexpr int values = side_by_side * lanes / 2;
    Lanes sums[side_by_side] = {};
    const int whole = count / values * values;
    for (int n = 0; n < whole; n += values)
        for (int i = 0; i < side_by_side; ++i)
            sums[i] += at(parts_of(x + n), i * lanes);
    cfloat total = std::accumulate(x + whole, x + count, cfloat());
    for (const Lanes& part : sums)
        for (int lane = 0; lane < lanes; lane += 2)
            total += cfloat(part[lane], part[lane + 1]);
    return total / float(count);
}

void mix_columns(linalg::Input<cfloat> x, linalg::Input<cfloat> weights, linalg::View<cfloat> out)
{
    alignas(64) float turned[2 * rows_at_once];
    for (int first = 0; first < x.rows; first += rows_at_once) {
        const int rows = std::min(rows_at_once, x.rows - first);
        for (int d = 0; d < out.columns; ++d)
            std::fill_n(out.column(d) + first, rows, 0);
        for (int m = 0; m < x.columns; ++m) {
            const float* parts = parts_of(x.column(m) + first);
            turn_by_quarter(x.column(m) + first, turned, rows);
            for (int d = 0; d < out.columns; ++d) {
                const float real = weights(m, d).real(), imag = weights(m, d).imag();
                float* sum = parts_of(out.column(d) + first);
#pragma omp simd
                for (int i = 0; i < 2 * rows; ++i)
                    sum[i] += real * parts[i] + imag * turned[i];
            }
        }
    }
}

} // namespace gr::ccm::dsp
