// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/linalg.h"

// Scratch memory comes from the stack up to this size, so that frames allocate nothing.
#define EIGEN_STACK_ALLOCATION_LIMIT (1 << 20)
#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>

#include "core/small_eigenvectors.h"
#include "core/small_matrices.h"

namespace gr::ccm::dsp::linalg {

template <class T>
using Matrix = Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic>;

template <class T>
auto mapped(View<T> a)
{
    return Eigen::Map<Matrix<T>>(a.data, a.rows, a.columns);
}

template <class T>
auto mapped(View<const T> a)
{
    return Eigen::Map<const Matrix<T>>(a.data, a.rows, a.columns);
}

template <class T>
void multiply(Input<T> a, Input<T> b, View<T> c)
{
    if (small::suits<T>(a.rows, a.columns))
        return small::product<false>(a, b, c);
    mapped(c).noalias() = mapped(a) * mapped(b);
}

template <class T>
void add_product(Input<T> a, Input<T> b, View<T> c)
{
    mapped(c).noalias() += mapped(a) * mapped(b);
}

template <class T>
void adjoint_times(Input<T> a, Input<T> b, View<T> c)
{
    if (small::suits<T>(c.rows, c.columns) && c.columns >= small::lanes &&
        a.rows <= small::longest_sum)
        return small::adjoint_product(a, b, c);
    mapped(c).noalias() = mapped(a).adjoint() * mapped(b);
}

template <class T>
void times_adjoint(Input<T> a, Input<T> b, View<T> c)
{
    if (small::suits<T>(a.rows, a.columns))
        return small::product<true>(a, b, c);
    mapped(c).noalias() = mapped(a) * mapped(b).adjoint();
}

template <class T>
bool cholesky(View<T> a)
{
    auto matrix = mapped(a);
    return Eigen::LLT<Eigen::Ref<Matrix<T>>>(matrix).info() == Eigen::Success;
}

template <class T>
void cholesky_solve(Input<T> factor, View<T> b)
{
    const auto lower = mapped(factor);
    const auto solve = [&](auto right) {
        lower.template triangularView<Eigen::Lower>().solveInPlace(right);
        lower.adjoint().template triangularView<Eigen::Upper>().solveInPlace(right);
    };
    if (b.columns == 1)
        solve(mapped(b).col(0));
    else
        solve(mapped(b));
}

//! So many columns of a triangle are done at a time, so that few of its zeros are worked on.
inline int panel_of(int size) { return size <= 128 ? 16 : 128; }

template <class T>
bool factor_inverse(View<T> a, View<T> triangle)
{
    if (small::suits<T>(a.rows, a.rows))
        return small::factor_inverse(a, triangle);
    if (!cholesky(a))
        return false;
    auto out = mapped(triangle);
    out.setIdentity();
    for (int first = 0, step = panel_of(a.rows); first < a.rows; first += step) {
        const int end = std::min(first + step, a.rows);
        mapped(a)
            .topLeftCorner(end, end)
            .adjoint()
            .template triangularView<Eigen::Upper>()
            .solveInPlace(out.block(0, first, end, end - first));
    }
    return true;
}

template <class T>
void square_triangle(Input<T> triangle, View<T> square)
{
    if (small::suits<T>(square.rows, square.rows))
        return small::square_triangle(triangle, square);
    auto out = mapped(square);
    for (int first = 0, step = panel_of(triangle.rows); first < triangle.rows; first += step) {
        const int rest = triangle.rows - first, width = std::min(step, rest);
        const auto right = mapped(triangle).rightCols(rest);
        out.block(0, first, first + width, width).noalias() =
            right.topRows(first + width) * right.middleRows(first, width).adjoint();
        out.block(first, 0, width, first) = out.block(0, first, first, width).adjoint();
    }
}

template <class Storage, class T>
void eigen_decompose_in(View<T> a, float* eigenvalues)
{
    const Eigen::SelfAdjointEigenSolver<Storage> solver(mapped(a));
    mapped(a) = solver.eigenvectors().rowwise().reverse();
    Eigen::Map<Eigen::VectorXf>(eigenvalues, a.rows) = solver.eigenvalues().reverse();
}

template <class T>
void eigen_decompose(View<T> a, float* eigenvalues)
{
    constexpr int most = small::most_lanes;
    if (a.rows > most)
        eigen_decompose_in<Matrix<T>>(a, eigenvalues);
    else if constexpr (std::is_same_v<T, float>)
        small::eigen_decompose(a, eigenvalues);
    else
        eigen_decompose_in<Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic, 0, most, most>>(
            a, eigenvalues);
}

template <class T>
void orthonormalise(View<T> a)
{
    auto matrix = mapped(a);
    Eigen::Matrix<T, Eigen::Dynamic, 1, 0, max_antennas, 1> overlap;
    int spare_row = 0;
    for (int index = 0; index < a.columns; ++index) {
        auto column = matrix.col(index);
        const auto done = matrix.leftCols(index);
        Eigen::Map<Eigen::VectorXf> parts(reinterpret_cast<float*>(a.column(index)),
                                          a.rows * sizeof(T) / sizeof(float));
        // A pass that removes little has left little rounding error behind.
        for (int pass = 1;; ++pass) {
            const float before = parts.norm();
            overlap.noalias() = done.adjoint() * column;
            column.noalias() -= done * overlap;
            const float after = parts.norm();
            if (after > 1e-15f && pass % 4 != 0) {
                parts *= 1 / after;
                if (after > 0.5f * before)
                    break;
            } else {
                column.setZero();
                column[spare_row++ % a.rows] = 1;
            }
        }
    }
}

#define CCM_INSTANTIATE_LINALG(T)                                                                  \
    template void multiply<T>(Input<T>, Input<T>, View<T>);                                        \
    template void add_product<T>(Input<T>, Input<T>, View<T>);                                     \
    template void adjoint_times<T>(Input<T>, Input<T>, View<T>);                                   \
    template void times_adjoint<T>(Input<T>, Input<T>, View<T>);                                   \
    template bool cholesky<T>(View<T>);                                                            \
    template void cholesky_solve<T>(Input<T>, View<T>);                                            \
    template bool factor_inverse<T>(View<T>, View<T>);                                             \
    template void square_triangle<T>(Input<T>, View<T>);                                           \
    template void eigen_decompose<T>(View<T>, float*);                                             \
    template void orthonormalise<T>(View<T>)

} // namespace gr::ccm::dsp::linalg
