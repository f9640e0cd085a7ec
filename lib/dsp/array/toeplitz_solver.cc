// SPDX-License-Identifier: GPL-3.0-or-later
#include "array/covariance_solver.h"
#include "array/schur_recursion.h"

namespace gr::ccm::dsp {

namespace {

/*!
 * With the circulant P and the skew-circulant S of the prediction filter (Ammar and Gader, 1991),
 *
 *     C⁻¹ = (P Sᴴ + Pᴴ S) / (2 error) = (Re P Re S + Im P Im S) / error
 *
 * where Re and Im are taken of their eigenvalues. A solve is then six FFTs of length M.
 */
class ToeplitzSolver : public CovarianceSolver
{
public:
    explicit ToeplitzSolver(Manifold& manifold)
        : CovarianceSolver(manifold),
          d_recursion(d_antennas),
          d_fft(d_antennas),
          d_filter(d_antennas),
          d_twist(d_antennas),
          d_signal(d_antennas),
          d_transform(d_antennas),
          d_input(d_antennas),
          d_total(d_antennas),
          d_filter_scan(manifold.grid().cells()),
          d_sloped_scan(d_filter_scan.size())
    {
        phase_ramp(0, -pi / d_antennas, d_twist.data(), d_antennas);
        d_circulant = d_skew = { Floats(2 * d_antennas), Floats(2 * d_antennas) };
    }

    double log_determinant() const override
    {
        return d_antennas * std::log(double(d_power)) +
               log_product(d_recursion.errors().data(), d_antennas);
    }

    void solve(const cfloat* y, cfloat* x) override
    {
        transform_twisted(y, d_input);
        const int count = 2 * d_antennas;
        const float *input = parts_of(d_input.data()), *transform = parts_of(d_transform.data());
        float *signal = parts_of(d_signal.data()), *total = parts_of(d_total.data());
        for (int part = 0; part < 2; ++part) {
            const float *skew = d_skew[part].data(), *circulant = d_circulant[part].data();
#pragma omp simd
            for (int i = 0; i < count; ++i)
                signal[i] = input[i] * skew[i];
            d_fft.inverse(d_signal, d_transform);
            multiply_conjugate(d_transform.data(), d_twist.data(), d_signal.data(), d_antennas);
            d_fft.forward(d_signal, d_transform);
#pragma omp simd
            for (int i = 0; i < count; ++i)
                total[i] = (part ? total[i] : 0) + transform[i] * circulant[i];
        }
        d_fft.inverse(d_total, d_signal);
        std::copy_n(d_signal.begin(), d_antennas, x);
    }

    //! The diagonal sums of C⁻¹ are the correlation of a_m with (M - 2m) a_m.
    float inverse_response(float* response) override
    {
        const float trace = inverse_trace();
        d_manifold.scan(d_filter.data(), d_filter_scan);
        d_manifold.scan(d_signal.data(), d_sloped_scan);
        const float *first = parts_of(d_filter_scan.data()),
                    *second = parts_of(d_sloped_scan.data());
        for (int g = 0, cells = int(d_filter_scan.size()); g < cells; ++g)
            response[g] = first[2 * g] * second[2 * g] + first[2 * g + 1] * second[2 * g + 1];
        return trace;
    }

    float inverse_trace() override
    {
        const int antennas = d_antennas;
        const float gain = 1 / error();
        for (int m = 0; m < antennas; ++m)
            d_signal[m] = d_filter[m] * (float(antennas - 2 * m) * gain);
        return dot(parts_of(d_filter.data()), parts_of(d_signal.data()), 2 * antennas);
    }

private:
    //! The real and the imaginary parts of eigenvalues, each twice, to multiply complex values by.
    using Spectrum = std::array<Floats, 2>;

    float error() const { return d_power * d_recursion.errors().back(); }

    void transform_twisted(const cfloat* x, Complexes& out)
    {
        multiply(x, d_twist.data(), d_signal.data(), d_antennas);
        d_fft.forward(d_signal, out);
    }

    void keep_transform(float gain, Spectrum& spectrum) const
    {
        float *real = spectrum[0].data(), *imag = spectrum[1].data();
        const float* parts = parts_of(d_transform.data());
#pragma omp simd
        for (int k = 0; k < d_antennas; ++k) {
            real[2 * k] = real[2 * k + 1] = gain * parts[2 * k];
            imag[2 * k] = imag[2 * k + 1] = gain * parts[2 * k + 1];
        }
    }

    bool try_factor(const float* pas, float loading) override
    {
        d_manifold.lags(pas, d_signal.data());
        d_power = d_signal[0].real() + loading;
        if (!d_recursion.run(d_signal.data(), d_power, d_filter.data()))
            return false;
        d_fft.forward(d_filter, d_transform);
        keep_transform(1 / (error() * float(d_antennas)), d_circulant);
        transform_twisted(d_filter.data(), d_transform);
        keep_transform(1 / float(d_antennas), d_skew);
        return true;
    }

    SchurRecursion d_recursion;
    Fft d_fft;
    Complexes d_filter, d_twist, d_signal, d_transform, d_input, d_total;
    Spectrum d_circulant, d_skew;
    Complexes d_filter_scan, d_sloped_scan;
    float d_power = 1;
};

} // namespace

std::unique_ptr<CovarianceSolver> make_toeplitz_solver(Manifold& manifold)
{
    return std::make_unique<ToeplitzSolver>(manifold);
}

} // namespace gr::ccm::dsp
