// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/types.h>
#include <type_traits>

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
//! The upper triangle U of a⁻¹ = U Uᴴ, with zeros below. It spoils \p a, and fails as cholesky().
template <class T>
bool factor_inverse(View<T> a, View<T> triangle);
//! square = U Uᴴ
template <class T>
void square_triangle(Input<T> triangle, View<T> square);
//! Replaces a Hermitian matrix by its eigenvectors, largest eigenvalue first.
template <class T>
void eigen_decompose(View<T> a, float* eigenvalues);
//! Gram-Schmidt in column order. A dependent column is replaced, so the result is always whole.
template <class T>
void orthonormalise(View<T> a);

template <class T>
void add_to_diagonal(View<T> a, float value)
{
    for (int i = 0; i < a.rows; ++i)
        a(i, i) += value;
}

} // namespace gr::ccm::dsp::linalg
