// SPDX-License-Identifier: GPL-3.0-or-later
#include "beams/dominant_eigenvectors.h"

namespace gr::ccm::dsp {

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
    if (MirroredLattice::suits(manifold.grid()))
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
    else if (d_lattice)
        of_full_lattice(pas, vectors);
    else if (d_manifold.grid().layout() == DirectionGrid::Layout::uniform_line)
        of_wide_line(pas, vectors);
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

    const auto matrix = d_real.blank(size);
    for (int j = 0; j < size; ++j) {
        const float* cosecants = &d_cosecants[size - j];
        const float sine = d_sines[j];
        for (int i = 0; i < size; ++i)
            matrix(i, j) = (d_sines[i] - sine) * cosecants[i];
        matrix(j, j) = d_transform[j].real();
    }
    return matrix;
}

void DominantEigenvectors::of_full_lattice(const float* pas, cfloat* vectors)
{
    const auto matrix = d_real.blank(d_antennas);
    d_lattice->covariance(pas, matrix);
    const auto found = d_real.strongest(matrix, d_count, d_values.data());
    for (int i = 0; i < d_count; ++i)
        d_lattice->from_real(found.column(i), nullptr, row_of(vectors, i, d_antennas));
}

void DominantEigenvectors::of_wide_line(const float* pas, cfloat* vectors)
{
    const auto in_bins = d_real.strongest(covariance_in_bins(pas), d_count, d_values.data());
    for (int i = 0; i < d_count; ++i) {
        multiply(d_centring.data(), in_bins.column(i), d_signal.data(), d_antennas);
        d_fft.inverse(d_signal, d_transform);
        std::copy(d_transform.begin(), d_transform.end(), row_of(vectors, i, d_antennas));
    }
}

void DominantEigenvectors::of_any_array(const float* pas, cfloat* vectors)
{
    const auto matrix = d_complex.blank(d_antennas);
    d_manifold.covariance(pas, matrix);
    // A negative eigenvalue sorts a masked antenna behind every real direction.
    for (int m = 0; m < d_antennas; ++m)
        if (!d_manifold.grid().active(m))
            matrix(m, m) = -1;
    std::copy_n(d_complex.strongest(matrix, d_count, d_values.data()).data, d_count * d_antennas,
                vectors);
}

} // namespace gr::ccm::dsp
