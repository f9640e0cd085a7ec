// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/small_matrices.h"

#include <numeric>

namespace gr::ccm::dsp::linalg::small {

/*!
 * \brief A = Q Λ Qᵀ for a real symmetric A of at most \p Size rows, whose columns are padded to
 * that.
 *
 * Householder's reflections make it tridiagonal, and the implicit QL iteration then diagonal. The
 * eigenvalues are as exact as the largest allows, which is all that a covariance of floats holds.
 */
template <int Size>
class Eigenvectors
{
public:
    void decompose(View<float> a, float* eigenvalues)
    {
        d_count = a.rows;
        Eigen::Map<Eigen::MatrixXf> given(a.data, d_count, d_count);
        const float unit = std::max(given.diagonal().cwiseAbs().maxCoeff(), 1e-37f);
        d_matrix.setZero();
        d_matrix.topLeftCorner(d_count, d_count) = given * (1 / unit);
        d_vectors.setIdentity();
        reflect();
        for (int first = 0, sweeps = 0; first < d_count - 1 && sweeps < 30 * d_count; ++sweeps) {
            int last = first;
            while (last < d_count - 1 && std::abs(d_beside[last]) > negligible)
                ++last;
            last == first ? void(++first) : sweep(first, last);
        }
        for (int index = 0; index < d_count; ++index) {
            int rank = 0;
            for (int other = 0; other < d_count; ++other)
                rank += (d_diagonal[other] > d_diagonal[index]) |
                        ((d_diagonal[other] == d_diagonal[index]) & (other < index));
            eigenvalues[rank] = unit * d_diagonal[index];
            given.col(rank) = d_vectors.col(index).head(d_count);
        }
    }

private:
    using Column = Eigen::Matrix<float, Size, 1>;
    static constexpr float negligible = 1e-7f;

    void reflect()
    {
        Column index;
        std::iota(index.data(), index.data() + Size, 0.0f);
        for (int k = 0; k < d_count; ++k) {
            d_diagonal[k] = d_matrix(k, k);
            d_beside[k] = 0;
            // The clamp is 1 below the diagonal, and 0 elsewhere.
            const auto below = [&](int row) {
                return (index.array() - float(row)).max(0).min(1).matrix();
            };
            Column v = d_matrix.col(k).cwiseProduct(below(k));
            const float length = v.norm();
            if (!(length > negligible))
                continue;
            const float head = d_matrix(k + 1, k),
                        beside = d_beside[k] = -std::copysign(length, head);
            v = (v - beside * (below(k) - below(k + 1))) / std::sqrt(beside * (beside - head));
            Column w = Column::Zero(), turned = Column::Zero();
            for (int j = k + 1; j < d_count; ++j) {
                w += v[j] * d_matrix.col(j);
                turned += v[j] * d_vectors.col(j);
            }
            w -= 0.5f * v.dot(w) * v;
            for (int j = k + 1; j < d_count; ++j) {
                d_matrix.col(j) -= w[j] * v + v[j] * w;
                d_vectors.col(j) -= v[j] * turned;
            }
        }
    }

    //! With Wilkinson's shift, on the block from \p first to \p last.
    void sweep(int first, int last)
    {
        float *d = d_diagonal, *e = d_beside;
        const float half = (d[first + 1] - d[first]) / (2 * e[first]);
        float g = d[last] - d[first] +
                  e[first] / (half + std::copysign(std::sqrt(half * half + 1), half));
        float sine = 1, cosine = 1, moved = 0;
        Column carried = d_vectors.col(last);
        for (int i = last - 1; i >= first; --i) {
            const float f = sine * e[i], b = cosine * e[i];
            // So that a rotation of two zeros is none.
            g += std::copysign(1e-18f, g);
            const float square = f * f + g * g, length = std::sqrt(square), inverse = 1 / square;
            e[i + 1] = length;
            sine = f * inverse * length;
            cosine = g * inverse * length;
            const float own = d[i + 1] - moved, r = (d[i] - own) * sine + 2 * b * cosine;
            moved = sine * r;
            d[i + 1] = own + moved;
            g = cosine * r - b;
            d_vectors.col(i + 1) = sine * d_vectors.col(i) + cosine * carried;
            carried = cosine * d_vectors.col(i) - sine * carried;
        }
        d_vectors.col(first) = carried;
        d[first] -= moved;
        e[first] = g;
        e[last] = 0;
    }

    int d_count;
    Eigen::Matrix<float, Size, Size> d_matrix, d_vectors;
    float d_diagonal[Size], d_beside[Size];
};

inline void eigen_decompose(View<float> a, float* eigenvalues)
{
    with_constant<lanes, most_lanes>(a.rows, [&](auto size) {
        Eigenvectors<size> solver;
        solver.decompose(a, eigenvalues);
    });
}

} // namespace gr::ccm::dsp::linalg::small
