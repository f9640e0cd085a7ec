// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/linalg.h"
#include "core/vectors.h"

namespace gr::ccm::dsp {

/*!
 * \brief The strongest eigenvectors of a covariance R, from a power step and Rayleigh-Ritz.
 *
 *     Q = orth(R orth(L)),    Qᴴ R Q = W Λ Wᴴ,    V = Q W
 *
 * L is the start of R's pivoted Cholesky factor, which spans nearly what they do. Where they are
 * most of all eigenvectors, R is decomposed whole.
 */
template <class T>
class SubspaceIteration
{
public:
    using Matrix = linalg::View<T>;

    //! Room for R. It grows with M², so it is made on first use: a narrow PAS never needs it.
    Matrix blank(int size) { return sized(d_matrix, size, size); }

    //! \p values has room for as many as R has rows.
    Matrix strongest(Matrix matrix, int count, float* values)
    {
        const int size = matrix.rows, dimensions = count + spare_vectors;
        if (4 * dimensions > 3 * size || size <= 32) {
            linalg::eigen_decompose(matrix, values);
            return matrix;
        }
        const Matrix block = sized(d_block, size, dimensions),
                     product = sized(d_product, size, dimensions),
                     small = sized(d_small, dimensions, dimensions),
                     ritz = linalg::view(product.data, size, count);
        start_cholesky(matrix, product, values);
        linalg::orthonormalise(product);
        linalg::multiply(matrix, product, block);
        linalg::orthonormalise(block);
        linalg::multiply(matrix, block, product);
        linalg::adjoint_times(block, product, small);
        linalg::eigen_decompose(small, values);
        linalg::multiply(block, linalg::view(small.data, dimensions, count), ritz);
        return ritz;
    }

private:
    //! They speed up the convergence of the last that are wanted. The number is empirical.
    static constexpr int spare_vectors = 8;

    static Matrix sized(volk::vector<T>& storage, int rows, int columns)
    {
        storage.resize(std::size_t(rows) * columns);
        return linalg::view(storage.data(), rows, columns);
    }

    void start_cholesky(Matrix matrix, Matrix factor, float* left)
    {
        const int size = matrix.rows;
        for (int m = 0; m < size; ++m)
            left[m] = std::real(matrix(m, m));
        const float floor = 1e-6f * maximum(left, size);
        for (int i = 0; i < factor.columns; ++i) {
            const int pivot = argmax(left, size);
            T *column = factor.column(i), *row = d_small.data();
            for (int done = 0; done < i; ++done)
                row[done] = factor(pivot, done);
            linalg::times_adjoint(linalg::view(factor.data, size, i), linalg::view(row, 1, i),
                                  linalg::view(column, size));
            const float height = std::sqrt(std::max(left[pivot], floor)), gain = 1 / height;
            const T* given = matrix.column(pivot);
            for (int m = 0; m < size; ++m) {
                column[m] = (given[m] - column[m]) * gain;
                left[m] -= power_of(column[m]);
            }
            column[pivot] = height;
            left[pivot] = -1e30f;
        }
    }

    volk::vector<T> d_matrix, d_block, d_product, d_small;
};

} // namespace gr::ccm::dsp
