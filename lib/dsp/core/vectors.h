// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>
#include <gnuradio/ccm/dsp/types.h>
#include <volk/volk.h>
#include <volk/volk_alloc.hh>

namespace gr::ccm::dsp {

using Floats = volk::vector<float>;
using Complexes = volk::vector<cfloat>;
using cdouble = std::complex<double>;

template <class T>
T* row_of(T* table, int row, int length)
{
    return table + std::ptrdiff_t(row) * length;
}

//! Real and imaginary parts in turn, over which a loop vectorises best.
inline float* parts_of(cfloat* x) { return reinterpret_cast<float*>(x); }
inline const float* parts_of(const cfloat* x) { return reinterpret_cast<const float*>(x); }

//! Σ term(i). Long sums are several side by side, since each has to wait for its last term.
template <class Term>
float sum_of(int n, const Term& term)
{
    constexpr int side_by_side = 32;
    float total = 0;
    int first = 0;
    if (n >= 2 * side_by_side) {
        float sums[side_by_side] = {};
        for (; first + side_by_side <= n; first += side_by_side)
#pragma omp simd
            for (int i = 0; i < side_by_side; ++i)
                sums[i] += term(first + i);
#pragma omp simd reduction(+ : total)
        for (int i = 0; i < side_by_side; ++i)
            total += sums[i];
    }
#pragma omp simd reduction(+ : total)
    for (int i = first; i < n; ++i)
        total += term(i);
    return total;
}

inline float dot(const float* a, const float* b, int n)
{
    return sum_of(n, [=](int i) { return a[i] * b[i]; });
}

//! aᴴ b
inline cfloat dot(const cfloat* a, const cfloat* b, int n)
{
    cfloat total;
    volk_32fc_x2_conjugate_dot_prod_32fc(&total, b, a, n);
    return total;
}

inline float sum(const float* x, int n)
{
    return sum_of(n, [=](int i) { return x[i]; });
}

inline float energy(const cfloat* x, int n) { return dot(parts_of(x), parts_of(x), 2 * n); }

inline cfloat mean(const cfloat* x, int n)
{
    const float* parts = parts_of(x);
    float real = 0, imag = 0;
#pragma omp simd reduction(+ : real, imag)
    for (int i = 0; i < n; ++i) {
        real += parts[2 * i];
        imag += parts[2 * i + 1];
    }
    return cfloat(real, imag) / float(n);
}

//! out = x - value
inline void subtract(const cfloat* x, cfloat value, cfloat* out, int n)
{
    for (int i = 0; i < n; ++i)
        out[i] = x[i] - value;
}

//! std::norm goes through a square root, which stops vectorisation.
inline float power_of(cfloat x) { return x.real() * x.real() + x.imag() * x.imag(); }
inline float power_of(float x) { return x * x; }

template <class T, class Factor>
void scale(T* x, Factor factor, int n)
{
    for (int i = 0; i < n; ++i)
        x[i] *= factor;
}

//! x *= y, element by element
template <class T, class Factor>
void multiply_by(T* x, const Factor* y, int n)
{
    for (int i = 0; i < n; ++i)
        x[i] *= y[i];
}

//! out = a b, element by element
inline void multiply(const cfloat* a, const cfloat* b, cfloat* __restrict out, int n)
{
    for (int i = 0; i < n; ++i)
        out[i] = a[i] * b[i];
}

//! Not VOLK's: on unaligned data that leaves the caller's thread flushing subnormals to zero.
inline void multiply(const cfloat* a, const float* b, cfloat* __restrict out, int n)
{
    const float* parts = parts_of(a);
    float* products = parts_of(out);
#pragma omp simd
    for (int i = 0; i < n; ++i) {
        products[2 * i] = parts[2 * i] * b[i];
        products[2 * i + 1] = parts[2 * i + 1] * b[i];
    }
}

//! out = a b*
inline void multiply_conjugate(const cfloat* a, const cfloat* b, cfloat* __restrict out, int n)
{
    for (int i = 0; i < n; ++i)
        out[i] = a[i] * std::conj(b[i]);
}

//! ln Π x, over values that lie \p stride apart
inline double log_product(const float* x, int n, std::ptrdiff_t stride = 1)
{
    double total = 0;
    // Eight values of single precision cannot overflow a double.
    for (int first = 0; first < n; first += 8) {
        double product = 1;
        for (int i = first; i < std::min(first + 8, n); ++i)
            product *= x[i * stride];
        total += std::log(product);
    }
    return total;
}

//! y += factor x
template <class T, class Factor>
void add_scaled(T* y, Factor factor, const T* x, int n)
{
    for (int i = 0; i < n; ++i)
        y[i] += factor * x[i];
}

template <class T>
T maximum(const T* x, int n)
{
    T largest = x[0];
#pragma omp simd reduction(max : largest)
    for (int i = 0; i < n; ++i)
        largest = x[i] > largest ? x[i] : largest;
    return largest;
}

inline int argmax(const float* x, int n) { return int(std::find(x, x + n - 1, maximum(x, n)) - x); }

//! exp(j (start + i step))
inline void phase_ramp(double start, double step, cfloat* out, int n)
{
    cdouble phasor = std::polar(1.0, start);
    const cdouble turn = std::polar(1.0, step);
    for (int i = 0; i < n; ++i, phasor *= turn)
        out[i] = cfloat(phasor);
}

//! Whether the power is finite, and far enough from float's limits for products of it.
inline bool usable_power(float power) { return power > 1e-25f && power < 1e25f; }

inline double sinc(double x) { return std::abs(x) < 1e-9 ? 1 : std::sin(pi * x) / (pi * x); }

//! The value that a sum of \p shape unit exponentials exceeds with a probability of e^(−nats).
inline double gamma_quantile(double shape, double nats)
{
    return shape + std::sqrt(2 * shape * nats) + 0.7 * nats;
}

//! How far the top of a parabola through three samples lies from the middle one.
inline double parabola_peak(double before, double at, double after)
{
    const double curvature = before - 2 * at + after;
    return curvature < 0 ? std::clamp(0.5 * (before - after) / curvature, -0.5, 0.5) : 0.0;
}

} // namespace gr::ccm::dsp
