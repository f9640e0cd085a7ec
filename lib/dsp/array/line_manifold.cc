// SPDX-License-Identifier: GPL-3.0-or-later
#include "array/manifold.h"
#include "core/fft.h"

namespace gr::ccm::dsp {

namespace {

//! A full ULA, whose covariances are Toeplitz. Cell g has the phase step 2π (g - G/2) / G.
class LineManifold : public Manifold
{
public:
    explicit LineManifold(const DirectionGrid& grid) : Manifold(grid), d_lags(d_antennas) {}

    void covariance(const float* pas, linalg::View<cfloat> matrix) override
    {
        lags(pas, d_lags.data());
        d_lags[0] = d_lags[0].real();
        for (int n = 0; n < d_antennas; ++n)
            for (int m = 0; m < d_antennas; ++m)
                matrix(m, n) = m >= n ? d_lags[m - n] : std::conj(d_lags[n - m]);
    }

    void quadratic(linalg::Input<cfloat> matrix, float* response) override
    {
        std::fill(d_lags.begin(), d_lags.end(), 0);
        for (int n = 0; n < d_antennas; ++n)
            add_scaled(d_lags.data(), 2.0f, &matrix(n, n), d_antennas - n);
        d_lags[0] /= 2;
        scan(d_lags.data(), d_spectrum);
        volk_32fc_deinterleave_real_32f(response, d_spectrum.data(), d_cells);
    }

private:
    Complexes d_lags;
};

//! At the grid's own carrier the cells are the bins of a zero-padded FFT.
class FftManifold : public LineManifold
{
public:
    explicit FftManifold(const DirectionGrid& grid)
        : LineManifold(grid),
          d_fft(d_cells),
          d_padded(d_cells),
          d_sum(d_cells),
          d_signs(d_antennas)
    {
        for (int m = 0; m < d_antennas; ++m)
            d_signs[m] = m % 2 ? -1.0f : 1.0f;
    }

    void scan(const cfloat* x, Complexes& spectrum) override
    {
        multiply(x, d_signs.data(), d_padded.data(), d_antennas);
        d_fft.forward(d_padded, spectrum);
    }

    void synthesise(const Complexes& spectrum, cfloat* x) override
    {
        d_fft.inverse(spectrum, d_sum);
        multiply(d_sum.data(), d_signs.data(), x, d_antennas);
    }

private:
    Fft d_fft;
    Complexes d_padded, d_sum;
    Floats d_signs;
};

//! At another carrier the steps are scaled, which is a chirp-z transform.
class ChirpManifold : public LineManifold
{
public:
    ChirpManifold(const DirectionGrid& grid, double carrier_ratio)
        : LineManifold(grid),
          d_fft(Fft::fast_size(d_cells + d_antennas)),
          d_antenna_chirp(d_antennas),
          d_cell_chirp(d_cells),
          d_kernel(d_fft.size()),
          d_signal(d_fft.size()),
          d_transform(d_fft.size())
    {
        // With k = g - G/2, the product m k is (m² + k² - (m - k)²) / 2.
        const auto chirp = [&](double n) {
            return cfloat(std::polar(1.0, pi * carrier_ratio * n * n / d_cells));
        };
        for (int m = 0; m < d_antennas; ++m)
            d_antenna_chirp[m] = chirp(m);
        for (int g = 0; g < d_cells; ++g)
            d_cell_chirp[g] = chirp(g - d_cells / 2);
        const int size = d_fft.size();
        for (int lag = 1 - d_cells; lag < d_antennas; ++lag)
            d_signal[(lag + size) % size] = std::conj(chirp(lag + d_cells / 2)) / float(size);
        d_fft.forward(d_signal, d_kernel);
    }

    void scan(const cfloat* x, Complexes& spectrum) override
    {
        convolve(volk_32fc_x2_multiply_conjugate_32fc, x, d_antenna_chirp, spectrum.data(),
                 d_cell_chirp);
    }

    void synthesise(const Complexes& spectrum, cfloat* x) override
    {
        convolve(volk_32fc_x2_multiply_32fc, spectrum.data(), d_cell_chirp, x, d_antenna_chirp);
    }

private:
    //! With the conjugating product this is the adjoint transform.
    template <class Product>
    void convolve(Product product,
                  const cfloat* in,
                  const Complexes& in_chirp,
                  cfloat* out,
                  const Complexes& out_chirp)
    {
        std::fill(d_signal.begin() + in_chirp.size(), d_signal.end(), 0);
        product(d_signal.data(), in, in_chirp.data(), in_chirp.size());
        d_fft.forward(d_signal, d_transform);
        product(d_transform.data(), d_transform.data(), d_kernel.data(), d_kernel.size());
        d_fft.inverse(d_transform, d_signal);
        product(out, d_signal.data(), out_chirp.data(), out_chirp.size());
    }

    Fft d_fft;
    Complexes d_antenna_chirp, d_cell_chirp, d_kernel, d_signal, d_transform;
};

} // namespace

std::unique_ptr<Manifold> make_line_manifold(const DirectionGrid& grid, double carrier_ratio)
{
    if (carrier_ratio == 1)
        return std::make_unique<FftManifold>(grid);
    return std::make_unique<ChirpManifold>(grid, carrier_ratio);
}

} // namespace gr::ccm::dsp
