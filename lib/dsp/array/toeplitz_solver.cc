// SPDX-License-Identifier: GPL-3.0-or-later
#include "array/covariance_solver.h"
#include "core/fft.h"

namespace gr::ccm::dsp {

namespace {

/*!
 * Levinson's recursion finds the prediction filter a in O(M²). By Gohberg and Semencul,
 * C⁻¹ = (L(a) L(a)ᴴ - L(b) L(b)ᴴ) / error with triangular Toeplitz factors: a few FFTs.
 */
class ToeplitzSolver : public CovarianceSolver
{
public:
    explicit ToeplitzSolver(Manifold& manifold)
        : CovarianceSolver(manifold),
          d_fft(Fft::fast_size(2 * d_antennas - 1)),
          d_filter(d_antennas),
          d_sloped(d_antennas),
          d_lags(d_antennas),
          d_forward(d_antennas),
          d_backward(d_antennas),
          d_padded(d_fft.size()),
          d_input(d_fft.size()),
          d_product(d_fft.size()),
          d_total(d_fft.size()),
          d_factors{ Complexes(d_fft.size()), Complexes(d_fft.size()) },
          d_filter_scan(manifold.grid().cells()),
          d_sloped_scan(d_filter_scan.size())
    {
    }

    void solve(const cfloat* y, cfloat* x) override
    {
        const int size = d_fft.size();
        std::copy_n(y, d_antennas, d_padded.begin());
        transform_padded(d_input);
        std::fill(d_total.begin(), d_total.end(), 0);
        float gain = float(1 / (d_error * size * size));
        for (const auto& factor : d_factors) {
            volk_32fc_x2_multiply_conjugate_32fc(d_product.data(), d_input.data(), factor.data(),
                                                 size);
            d_fft.inverse(d_product, d_padded);
            transform_padded(d_product);
            volk_32fc_x2_multiply_32fc(d_product.data(), d_product.data(), factor.data(), size);
            add_scaled(d_total.data(), gain, d_product.data(), size);
            gain = -gain;
        }
        d_fft.inverse(d_total, d_padded);
        std::copy_n(d_padded.begin(), d_antennas, x);
    }

    //! The diagonal sums of C⁻¹ are the correlation of a_m with (M - 2m) a_m.
    float inverse_response(float* response) override
    {
        const float trace = inverse_trace();
        d_manifold.scan(d_filter.data(), d_filter_scan);
        d_manifold.scan(d_sloped.data(), d_sloped_scan);
        for (std::size_t g = 0; g < d_filter_scan.size(); ++g)
            response[g] = (std::conj(d_filter_scan[g]) * d_sloped_scan[g]).real();
        return trace;
    }

    float inverse_trace() override
    {
        for (int m = 0; m < d_antennas; ++m)
            d_sloped[m] = d_filter[m] * (float(d_antennas - 2 * m) * float(1 / d_error));
        return dot(d_filter.data(), d_sloped.data(), d_antennas).real();
    }

private:
    //! The recursion alone is in double precision: it loses as many digits as the SNR has.
    struct Split {
        explicit Split(int size) : real(size), imag(size) {}
        volk::vector<double> real, imag;
    };

    void transform_padded(Complexes& out)
    {
        std::fill(d_padded.begin() + d_antennas, d_padded.end(), 0);
        d_fft.forward(d_padded, out);
    }

    bool try_factor(const float* pas, float loading) override
    {
        d_manifold.lags(pas, d_filter.data());
        for (int m = 0; m < d_antennas; ++m) {
            d_lags.real[d_antennas - 1 - m] = d_filter[m].real();
            d_lags.imag[d_antennas - 1 - m] = d_filter[m].imag();
        }
        if (!levinson(double(d_filter[0].real()) + loading))
            return false;

        for (int m = 0; m < d_antennas; ++m)
            d_padded[m] = d_filter[m] = cfloat(float(d_forward.real[m]), float(d_forward.imag[m]));
        transform_padded(d_factors[0]);
        d_padded[0] = 0;
        for (int m = 1; m < d_antennas; ++m)
            d_padded[m] = std::conj(d_filter[d_antennas - m]);
        transform_padded(d_factors[1]);
        return true;
    }

    //! The lags are stored reversed and the backward filter grows downwards, so all loops ascend.
    bool levinson(double power)
    {
        const int last = d_antennas - 1;
        double* __restrict ar = d_forward.real.data();
        double* __restrict ai = d_forward.imag.data();
        ar[0] = d_backward.real[last] = 1;
        ai[0] = d_backward.imag[last] = 0;
        d_error = power;
        double determinant = 1;
        int exponent = 0;
        for (int order = 1; order <= last; ++order) {
            const double* __restrict rr = &d_lags.real[last - order];
            const double* __restrict ri = &d_lags.imag[last - order];
            double sr = 0, si = 0;
#pragma omp simd reduction(+ : sr, si)
            for (int i = 0; i < order; ++i) {
                sr += rr[i] * ar[i] - ri[i] * ai[i];
                si += rr[i] * ai[i] + ri[i] * ar[i];
            }
            const double kr = -sr / d_error, ki = -si / d_error;
            d_error *= 1 - (kr * kr + ki * ki);
            if (!(d_error > 0))
                return false;

            double* __restrict br = &d_backward.real[last - order];
            double* __restrict bi = &d_backward.imag[last - order];
            ar[order] = ai[order] = br[0] = bi[0] = 0;
#pragma omp simd
            for (int i = 0; i <= order; ++i) {
                const double fr = ar[i], fi = ai[i], gr = br[i], gi = bi[i];
                ar[i] = fr + kr * gr - ki * gi;
                ai[i] = fi + kr * gi + ki * gr;
                br[i] = gr + kr * fr + ki * fi;
                bi[i] = gi + kr * fi - ki * fr;
            }
            determinant *= d_error / power;
            if (order % 16 == 0) {
                int shift;
                determinant = std::frexp(determinant, &shift);
                exponent += shift;
            }
        }
        d_log_determinant =
            d_antennas * std::log(power) + std::log(determinant) + exponent * std::log(2.0);
        return true;
    }

    Fft d_fft;
    Complexes d_filter, d_sloped;
    Split d_lags, d_forward, d_backward;
    Complexes d_padded, d_input, d_product, d_total;
    std::array<Complexes, 2> d_factors;
    Complexes d_filter_scan, d_sloped_scan;
    double d_error = 1;
};

} // namespace

std::unique_ptr<CovarianceSolver> make_toeplitz_solver(Manifold& manifold)
{
    return std::make_unique<ToeplitzSolver>(manifold);
}

} // namespace gr::ccm::dsp
