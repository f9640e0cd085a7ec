// SPDX-License-Identifier: GPL-3.0-or-later
#include "array/schur_recursion.h"

namespace gr::ccm::dsp {

namespace {
//! Up to so many steps, FFTs gain nothing.
constexpr int most_plain_steps = 160;
//! With two places more than steps, in whole vectors.
int padded(int steps) { return (steps + 9) / 8 * 8; }
} // namespace

SchurRecursion::Stage::Stage(int steps, bool last)
    : u(steps),
      v(steps),
      alpha(steps),
      beta(steps),
      first_alpha(steps),
      first_beta(steps)
{
    if (!last)
        fft.emplace(steps);
}

SchurRecursion::SchurRecursion(int size) : d_size(size), d_errors(size, 1)
{
    int steps = size - 1 > most_plain_steps ? Fft::fast_size(size - 1) : size - 1;
    for (; steps > most_plain_steps; steps /= 2)
        d_stages.emplace_back(steps, false);
    d_stages.emplace_back(steps, true);
    d_parts.resize(6 * (padded(steps) + 8));
}

//! The polynomials take the same steps as u and v, and fit where those have become zero.
void SchurRecursion::step_through(Stage& stage)
{
    const int steps = int(stage.u.size()), length = padded(steps), pitch = length + 8;
    std::fill(d_parts.begin(), d_parts.end(), 0);
    // Each has zeros before it. v is read a place earlier than it was written, which is the z.
    float *u = &d_parts[8], *v = u + 2 * pitch, *next = v + 2 * pitch;
    for (int i = 0; i < steps; ++i) {
        u[i + 2] = stage.u[i].real();
        u[pitch + i + 2] = stage.u[i].imag();
        v[i + 1] = stage.v[i].real();
        v[pitch + i + 1] = stage.v[i].imag();
    }
    u[0] = 1;
    for (int j = 2; j < steps + 2; ++j, std::swap(v, next)) {
        float kr = 0, ki = 0;
        if (d_order < d_size - 1) {
            kr = -u[j] / v[j - 1];
            ki = -u[pitch + j] / v[j - 1];
            d_errors[++d_order] = v[j - 1] + kr * u[j] + ki * u[pitch + j];
        } else {
            u[j] = u[pitch + j] = 0; // a step that only fills the stage up
        }
#pragma omp simd
        for (int i = 0; i < length / 8 * 8; ++i) {
            const float ar = u[i], ai = u[pitch + i], br = v[i - 1], bi = v[pitch + i - 1];
            u[i] = ar + kr * br - ki * bi;
            u[pitch + i] = ai + kr * bi + ki * br;
            next[i] = br + kr * ar + ki * ai;
            next[pitch + i] = bi + kr * ai - ki * ar;
        }
    }
    for (int i = 0; i < steps; ++i) {
        stage.alpha[i] = { u[i], u[pitch + i] };
        stage.beta[i] = { v[steps - 1 - i], -v[pitch + steps - 1 - i] };
    }
}

void SchurRecursion::halve(Stage* stage)
{
    if (!stage->fft)
        return step_through(*stage);
    const Fft& fft = *stage->fft;
    Stage& half = stage[1];
    const int size = fft.size(), steps = size / 2;
    // The stage's own inputs and outputs serve as scratch meanwhile.
    Complexes &a = stage->first_alpha, &b = stage->first_beta, &x = stage->alpha, &y = stage->beta;
    Complexes &u = stage->u, &v = stage->v;
    const auto transform_half = [&](const Complexes& in, Complexes& scratch, Complexes& out) {
        std::fill(std::copy(in.begin(), in.end(), scratch.begin()), scratch.end(), 0);
        fft.forward(scratch, out);
    };

    std::copy_n(u.begin(), steps, half.u.begin());
    std::copy_n(v.begin(), steps, half.v.begin());
    halve(&half);
    fft.forward(u, x);
    fft.forward(v, y);
    scale(half.alpha.data(), 1 / float(size), steps);
    scale(half.beta.data(), 1 / float(size), steps);
    transform_half(half.alpha, u, a);
    transform_half(half.beta, u, b);
#pragma omp simd
    for (int k = 0; k < size; ++k) {
        u[k] = a[k] * x[k] + b[k] * y[k];
        v[k] = std::conj(b[k]) * x[k] + std::conj(a[k]) * y[k];
    }
    fft.inverse(u, x);
    fft.inverse(v, y);

    std::copy_n(x.begin() + steps, steps, half.u.begin());
    std::copy_n(y.begin(), steps, half.v.begin());
    halve(&half);
    transform_half(half.alpha, u, x);
    // Moved by half the length, which is the factor zⁿ.
    std::copy(half.beta.begin(), half.beta.end(), std::fill_n(u.begin(), steps, 0));
    fft.forward(u, y);
#pragma omp simd
    for (int k = 0; k < size; ++k) {
        u[k] = x[k] * a[k] + y[k] * std::conj(b[k]);
        v[k] = x[k] * b[k] + y[k] * std::conj(a[k]);
    }
    fft.inverse(u, stage->alpha);
    fft.inverse(v, stage->beta);
}

bool SchurRecursion::run(const cfloat* lags, float power, cfloat* filter)
{
    Stage& whole = d_stages[0];
    const int last = d_size - 1;
    std::fill(std::copy_n(lags + 1, last, whole.u.begin()), whole.u.end(), 0);
    scale(whole.u.data(), 1 / power, last);
    // Every fit starts from a flat PAS, whose covariance is white.
    if (energy(whole.u.data(), last) < 1e-12f) {
        std::fill(d_errors.begin(), d_errors.end(), 1);
        std::fill_n(std::fill_n(filter, 1, 1), last, 0);
        return true;
    }
    whole.v[0] = 1;
    std::copy(whole.u.begin(), whole.u.end() - 1, whole.v.begin() + 1);
    d_order = 0;
    halve(&whole);
    std::copy_n(whole.alpha.begin(), last, filter);
    filter[last] = 0;
    add_scaled(filter + 1, 1.0f, whole.beta.data(), last);
    int positive = 0;
    for (const float error : d_errors)
        positive += error > 0;
    return positive == d_size;
}

} // namespace gr::ccm::dsp
