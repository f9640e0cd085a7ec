// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/types.h>
#include <type_traits>
#include <utility>

//! Eigen behind plain views, for float and cfloat. Only two files then pay for compiling it.
namespace gr::ccm::dsp::linalg {

//! A column-major matrix that is stored elsewhere.
template <class T>
struct View {
    T* data;
    int rows;
    int columns;

    T* column(int index) const { return data + std::ptrdiff_t(index) * rows; }
    T& operator()(int row, int index) const { return column(index)[row]; }
    operator View<const T>() const { return { data, rows, columns }; }
};

template <class T>
View<T> view(T* data, int rows, int columns = 1)
{
    return { data, rows, columns };
}

template <class T>
using Input = View<const std::remove_const_t<T>>;

//! c = a b
template <class T>
void multiply(Input<T> a, Input<T> b, View<T> c);
//! c += a b
template <class T>
void add_product(Input<T> a, Input<T> b, View<T> c);
//! c = aᴴ b
template <class T>
void adjoint_times(Input<T> a, Input<T> b, View<T> c);
//! c = a bᴴ
template <class T>
void times_adjoint(Input<T> a, Input<T> b, View<T> c);

//! Replaces the lower triangle by its Cholesky factor. False if it is not positive definite.
template <class T>
bool cholesky(View<T> a);
//! b = (L Lᴴ)⁻¹ b
template <class T>
void cholesky_solve(Input<T> factor, View<T> b);
//! inverse = L⁻¹, with zeros above the diagonal
template <class T>
void invert_triangle(Input<T> factor, View<T> inverse);
//! (L Lᴴ)⁻¹, from that L⁻¹
template <class T>
void invert_from_triangle(Input<T> triangle, View<T> inverse);
//! Replaces a Hermitian matrix by its eigenvectors, largest eigenvalue first.
template <class T>
void eigen_decompose(View<T> a, float* eigenvalues);
//! Gram-Schmidt in column order. A dependent column is replaced, so the result is always whole.
template <class T>
void orthonormalise(View<T> a);

//! ln det (L Lᵀ)
inline double log_determinant(Input<float> factor)
{
    double total = 0, product = 1;
    for (int i = 0; i < factor.rows; ++i) {
        product *= factor(i, i);
        // Eight pivots of single precision cannot overflow a double.
        if (i % 8 == 7 || i == factor.rows - 1)
            total += 2 * std::log(std::exchange(product, 1));
    }
    return total;
}

template <class T>
void add_to_diagonal(View<T> a, float value)
{
    for (int i = 0; i < a.rows; ++i)
        a(i, i) += value;
}

} // namespace gr::ccm::dsp::linalg
