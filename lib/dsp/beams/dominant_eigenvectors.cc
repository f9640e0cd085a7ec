// SPDX-License-Identifier: GPL-3.0-or-later
#include "beams/dominant_eigenvectors.h"

namespace gr::ccm::dsp {

using linalg::view;

namespace {
// Empirical: see docs/method.md#constants.
//! Vectors iterated beyond those wanted. They speed up the convergence of the last ones.
constexpr int spare_vectors = 8;
} // namespace

DominantEigenvectors::DominantEigenvectors(Manifold& manifold, double carrier_ratio, int count)
    : d_manifold(manifold),
      d_antennas(manifold.grid().antennas()),
      d_count(count),
      d_subspace(manifold.grid(), carrier_ratio, count),
      d_fft(d_antennas),
      d_signal(d_antennas),
      d_transform(d_antennas),
      d_values(d_antennas),
      d_sines(d_antennas),
      d_cosecants(2 * d_antennas),
      d_centring(d_antennas)
{
    if (manifold.grid().orthogonal_bins() &&
        manifold.grid().layout() == DirectionGrid::Layout::lattice)
        d_lattice.emplace(manifold.grid(), carrier_ratio);
    for (int distance = 1; distance < d_antennas; ++distance) {
        const float value =
            float((distance % 2 ? -1 : 1) / (d_antennas * std::sin(pi * distance / d_antennas)));
        d_cosecants[d_antennas + distance] = value;
        d_cosecants[d_antennas - distance] = -value;
    }
    phase_ramp(0, -pi * (d_antennas - 1) / d_antennas, d_centring.data(), d_antennas);
    scale(d_centring.data(), 1 / std::sqrt(float(d_antennas)), d_antennas);
}

void DominantEigenvectors::compute(const float* pas, cfloat* vectors, float* eigenvalues)
{
    if (d_subspace.reduce(pas))
        of_narrow_line(vectors);
    else if (d_manifold.grid().layout() == DirectionGrid::Layout::uniform_line)
        of_wide_line(pas, vectors);
    else if (d_lattice)
        of_full_lattice(pas, vectors);
    else
        of_any_array(pas, vectors);
    for (int i = 0; i < d_count; ++i)
        eigenvalues[i] = std::max(d_values[i], 0.0f);
}

void DominantEigenvectors::of_narrow_line(cfloat* vectors)
{
    linalg::eigen_decompose(d_subspace.covariance(), d_values.data());
    d_subspace.expand_real(d_subspace.covariance().data, d_count, vectors);
}

//! Between centred DFT beams a Hermitian Toeplitz matrix is real, nearly diagonal and Cauchy-like.
linalg::View<float> DominantEigenvectors::covariance_in_bins(const float* pas)
{
    const int size = d_antennas;
    d_manifold.lags(pas, d_signal.data());
    d_signal[0] = d_signal[0].real() / 2;
    d_fft.forward(d_signal, d_transform);
    volk_32fc_deinterleave_imag_32f(d_sines.data(), d_transform.data(), size);
    for (int lag = 0; lag < size; ++lag)
        d_signal[lag] *= 2 * (1 - float(lag) / float(size));
    d_fft.forward(d_signal, d_transform);

    d_matrix.resize(std::size_t(size) * size);
    const auto matrix = view(d_matrix.data(), size, size);
    for (int j = 0; j < size; ++j) {
        const float* cosecants = &d_cosecants[size - j];
        const float sine = d_sines[j];
        for (int i = 0; i < size; ++i)
            matrix(i, j) = (d_sines[i] - sine) * cosecants[i];
        matrix(j, j) = d_transform[j].real();
    }
    return matrix;
}

//! A power step from a good start, then Rayleigh-Ritz. Returns [count][bin] vectors.
linalg::View<float> DominantEigenvectors::iterate_subspace(linalg::View<float> matrix,
                                                           int dimensions)
{
    d_block.resize(d_antennas * dimensions);
    d_product.resize(d_block.size());
    d_small.resize(dimensions * dimensions);
    const auto block = view(d_block.data(), d_antennas, dimensions);
    const auto product = view(d_product.data(), d_antennas, dimensions);
    const auto small = view(d_small.data(), dimensions, dimensions);

    // A pivoted Cholesky factor spans nearly what the strongest eigenvectors do.
    float* left = d_values.data();
    for (int m = 0; m < d_antennas; ++m)
        left[m] = matrix(m, m);
    const float floor = 1e-6f * maximum(left, d_antennas);
    for (int i = 0; i < dimensions; ++i) {
        const int pivot = argmax(left, d_antennas);
        float* column = product.column(i);
        std::copy_n(matrix.column(pivot), d_antennas, column);
        for (int done = 0; done < i; ++done)
            add_scaled(column, -product(pivot, done), product.column(done), d_antennas);
        column[pivot] = std::max(left[pivot], floor);
        scale(column, 1 / std::sqrt(column[pivot]), d_antennas);
        for (int m = 0; m < d_antennas; ++m)
            left[m] -= column[m] * column[m];
        left[pivot] = -1e30f;
    }
    linalg::orthonormalise(product);
    linalg::multiply(matrix, product, block);
    linalg::orthonormalise(block);
    linalg::multiply(matrix, block, product);
    linalg::adjoint_times(block, product, small);
    linalg::eigen_decompose(small, d_values.data());
    const auto ritz = view(product.data, d_antennas, d_count);
    linalg::multiply(block, view(small.data, dimensions, d_count), ritz);
    return ritz;
}

linalg::View<float> DominantEigenvectors::of_real(linalg::View<float> matrix)
{
    const int dimensions = d_count + spare_vectors;
    if (4 * dimensions <= 3 * d_antennas && d_antennas > 32)
        return iterate_subspace(matrix, dimensions);
    linalg::eigen_decompose(matrix, d_values.data());
    return matrix;
}

void DominantEigenvectors::of_full_lattice(const float* pas, cfloat* vectors)
{
    d_matrix.resize(std::size_t(d_antennas) * d_antennas);
    const auto matrix = view(d_matrix.data(), d_antennas, d_antennas);
    d_lattice->covariance(pas, matrix);
    const auto found = of_real(matrix);
    for (int i = 0; i < d_count; ++i)
        d_lattice->from_real(found.column(i), nullptr, row_of(vectors, i, d_antennas));
}

void DominantEigenvectors::of_wide_line(const float* pas, cfloat* vectors)
{
    const auto in_bins = of_real(covariance_in_bins(pas));
    for (int i = 0; i < d_count; ++i) {
        volk_32fc_32f_multiply_32fc(d_signal.data(), d_centring.data(), in_bins.column(i),
                                    d_antennas);
        d_fft.inverse(d_signal, d_transform);
        std::copy(d_transform.begin(), d_transform.end(), row_of(vectors, i, d_antennas));
    }
}

void DominantEigenvectors::of_any_array(const float* pas, cfloat* vectors)
{
    d_dense.resize(std::size_t(d_antennas) * d_antennas);
    const auto matrix = view(d_dense.data(), d_antennas, d_antennas);
    d_manifold.covariance(pas, matrix);
    // A negative eigenvalue sorts a masked antenna behind every real direction.
    for (int m = 0; m < d_antennas; ++m)
        if (!d_manifold.grid().active(m))
            matrix(m, m) = -1;
    linalg::eigen_decompose(matrix, d_values.data());
    std::copy_n(matrix.data, d_count * d_antennas, vectors);
}

} // namespace gr::ccm::dsp
