// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/linalg.h"

#include <Eigen/Core>
#include <algorithm>
#include <array>

/*!
 * For matrices that fit the first cache, Eigen's packing and blocking cost more than the sums.
 * These keep a piece of a column in registers instead, as one of Eigen's vectors of fixed size.
 */
namespace gr::ccm::dsp::linalg::small {

//! The floats of a vector register, and of all the registers that hold a piece.
constexpr int lanes = 8, most_lanes = 64, most_columns = 100, longest_sum = 512;

template <class T>
constexpr int per_register = lanes * sizeof(float) / sizeof(T);

template <class T>
bool suits(int rows, int columns)
{
    return rows >= per_register<T> && rows <= 4096 && columns <= most_columns;
}

//! Calls the action with the least constant of at least \p count that is a multiple of \p Step.
template <int Step, int Most, int Count = Step, class Action>
void with_constant(int count, const Action& action)
{
    if constexpr (Count < Most)
        if (count > Count)
            return with_constant<Step, Most, Count + Step>(count, action);
    action(std::integral_constant<int, Count>());
}

//! \p count weights that lie \p stride apart, and those of the next sum \p beside them.
template <class T>
struct Weights {
    const T* data;
    std::ptrdiff_t stride;
    int count;
    std::ptrdiff_t beside = 0;
};

/*!
 * out = Σ_k weight_k column_k, over so many \p Rows of columns that lie \p pitch apart. Several
 * real \p Sums side by side keep the processor from waiting for each term.
 */
template <int Rows, bool Conjugate, int Sums = 1, class T>
void sum_piece(const T* columns, int pitch, Weights<T> weights, T* out)
{
    constexpr bool real = std::is_same_v<T, float>;
    using Piece = Eigen::Matrix<float, real ? Rows : 2 * Rows, 1>;
    std::array<Piece, real ? Sums : 2> sums;
    sums.fill(Piece::Zero());
    for (int k = 0; k < weights.count; ++k, columns += pitch, weights.data += weights.stride) {
        const Eigen::Map<const Piece> column(reinterpret_cast<const float*>(columns));
        for (int i = 0; i < int(sums.size()); ++i)
            sums[i] += reinterpret_cast<const float*>(weights.data)[real ? i * weights.beside : i] *
                       column;
    }
    using Values = Eigen::Matrix<T, Rows, 1>;
    const auto values = [&](int i) {
        return Eigen::Map<const Values>(reinterpret_cast<const T*>(sums[i].data()));
    };
    if constexpr (real)
        for (int i = 0; i < Sums; ++i)
            Eigen::Map<Values>{ out + i* pitch } = sums[i];
    else
        Eigen::Map<Values>{ out } = values(0) + T(0, Conjugate ? -1 : 1) * values(1);
}

//! Calls action(first row, constant count of rows). The last piece may overlap the one before.
template <class T, class Action>
void for_each_piece(int rows, const Action& action)
{
    constexpr int step = per_register<T>, most = step * (std::is_same_v<T, float> ? 8 : 4);
    for (int first = 0; first < rows; first += most) {
        const int count = std::min((rows - first + step - 1) / step * step, most);
        const int whole = std::min(count, rows / step * step);
        with_constant<step, most>(whole,
                                  [&](auto size) { action(std::min(first, rows - size), size); });
        if (whole < count)
            action(rows - step, std::integral_constant<int, step>());
    }
}

//! c = a b, or a bᴴ
template <bool Adjoint, class T>
void product(View<const T> a, View<const T> b, View<T> c)
{
    for_each_piece<T>(a.rows, [&](int first, auto size) {
        constexpr int sums = std::is_same_v<T, float> ? std::clamp(12 * lanes / size, 1, 4) : 1;
        const auto weights = [&](int j) {
            return Adjoint ? Weights<T>{ b.data + j, b.rows, a.columns, 1 }
                           : Weights<T>{ b.column(j), 1, a.columns, b.rows };
        };
        int j = 0;
        for (; j + sums <= c.columns; j += sums)
            sum_piece<size, Adjoint, sums>(a.data + first, a.rows, weights(j), c.column(j) + first);
        for (; j < c.columns; ++j)
            sum_piece<size, Adjoint>(a.data + first, a.rows, weights(j), c.column(j) + first);
    });
}

//! c = aᴴ b, from pieces of aᴴ that are laid out first. \p a has at most `longest_sum` rows.
template <class T>
void adjoint_product(View<const T> a, View<const T> b, View<T> c)
{
    alignas(64) float storage[longest_sum * most_lanes];
    T* const turned = reinterpret_cast<T*>(storage);
    for_each_piece<T>(c.rows, [&](int first, auto size) {
        for (int k = 0; k < a.rows; ++k)
            for (int i = 0; i < size; ++i)
                turned[k * size + i] = Eigen::numext::conj(a(k, first + i));
        for (int j = 0; j < c.columns; ++j)
            sum_piece<size, false>(turned, size, Weights<T>{ b.column(j), 1, a.rows },
                                   c.column(j) + first);
    });
}

template <class T>
void square_triangle(View<const T> triangle, View<T> square)
{
    const int count = square.rows;
    for_each_piece<T>(count, [&](int first, auto size) {
        for (int j = 0; j < count; ++j) {
            const int start = std::max(j, first);
            sum_piece<size, true>(&triangle(first, start), count,
                                  Weights<T>{ &triangle(j, start), count, count - start },
                                  square.column(j) + first);
        }
    });
}

/*!
 * Cholesky's factor L and U = L⁻ᴴ follow one recursion, in the rows below j and in those up to j:
 *
 *     L_j L_jj = a_j − Σ_k L_k L_jk*,    U_j L_jj = e_j − Σ_k U_k L_jk*
 *
 * So they share a matrix, in which row j of L is cleared once it has served.
 */
template <class T>
bool factor_inverse(View<T> a, View<T> both)
{
    const int count = a.rows;
    for (int j = 0; j < count; ++j) {
        T* __restrict column = both.column(j);
        for_each_piece<T>(count, [&](int first, auto size) {
            sum_piece<size, true>(both.data + first, count, Weights<T>{ both.data + j, count, j },
                                  column + first);
        });
        const T* __restrict given = a.column(j);
        const float pivot = std::real(given[j] - column[j]);
        if (!(pivot > 0))
            return false;
        const float gain = 1 / std::sqrt(pivot);
        for (int i = 0; i < count; ++i)
            column[i] = (given[i] * float(i > j) - column[i]) * gain;
        column[j] = gain;
        for (int k = 0; k < j; ++k)
            both(j, k) = 0;
    }
    return true;
}

} // namespace gr::ccm::dsp::linalg::small
