// SPDX-License-Identifier: GPL-3.0-or-later
#include "pas/sector_evidence.h"

namespace gr::ccm::dsp {

namespace {
// Empirical: see docs/method.md#constants.
//! Sectors are tried this far beyond the rough PAS, and up to this width.
constexpr int margin_bins = 3;
constexpr int widest_bins = 64;
//! Sectors this many nats behind the best are left out of the average.
constexpr double negligible_nats = 10;
//! Widths within this ratio share a power level, for one snapshot.
constexpr double level_ratio = 2;
} // namespace

SectorEvidence::SectorEvidence(const DirectionGrid& grid)
    : d_grid(grid),
      d_capacity(grid.linear() && !grid.array().elements().differ()
                     ? std::min({ grid.cells(), widest_bins * grid.cells_per_bin(), 256 })
                     : 0),
      d_gram(d_capacity),
      d_reflections(d_capacity),
      d_forward_schur(d_capacity),
      d_backward_schur(d_capacity),
      d_errors(d_capacity),
      d_scores(d_capacity * d_capacity),
      d_running(d_capacity),
      d_best(d_capacity + 1),
      d_steps(d_capacity + 1),
      d_forward{ Doubles(d_capacity), Doubles(d_capacity) },
      d_backward(d_forward)
{
    const GridAxis& axis = grid.axis(1);
    for (int m = 0; grid.linear() && m < grid.antennas(); ++m) {
        const double step = axis.periodic ? 2 * pi * axis.lattice[m] / axis.cells
                                          : axis.step * grid.phase(m, axis.unit);
        for (int lag = 0; lag < d_capacity && grid.active(m); ++lag)
            d_gram[lag] += std::polar(1.0, -step * lag);
    }
}

CellRun SectorEvidence::search_range(const float* rough_pas,
                                     float noise_power,
                                     const float* support,
                                     float* scratch) const
{
    const int cells = d_grid.cells(), margin = margin_bins * d_grid.cells_per_bin();
    // What the rough_pas holds below the noise is mostly noise that it fitted.
    const float gate =
        std::min(2 * noise_power / float(d_grid.active_antennas() * d_grid.cells_per_bin()),
                 0.5f * maximum(rough_pas, cells));
    for (int g = 0; g < cells; ++g)
        scratch[g] = std::max(rough_pas[g] - gate, 0.0f);
    CellRun range = shortest_run(scratch, cells, 0.05 * sum(scratch, cells));
    const auto allowed = [&](int cell) { return support[d_grid.axis(1).wrap(cell)] > 0; };
    if (range.count > d_capacity)
        return { 0, 0 };
    for (int i = 0; i < range.count; ++i)
        if (!allowed(range.first + i))
            return { 0, 0 };
    for (int i = 0, grown = margin + range.count / 4; i < grown; ++i) {
        if (range.count < d_capacity && allowed(range.first - 1)) {
            --range.first;
            ++range.count;
        }
        if (range.count < d_capacity && allowed(range.first + range.count))
            ++range.count;
    }
    return { d_grid.axis(1).wrap(range.first), range.count };
}

//! Schur's recursion on I + level Gram: reflection coefficients and prediction errors.
void SectorEvidence::predictors(double level, int orders)
{
    cdouble* __restrict forward = d_forward_schur.data();
    cdouble* __restrict backward = d_backward_schur.data();
    for (int lag = 0; lag < orders; ++lag)
        forward[lag] = backward[lag] = level * d_gram[lag] + double(lag == 0);
    d_errors[0] = backward[0].real();
    for (int order = 1; order < orders; ++order) {
        const cdouble k = d_reflections[order] = -forward[order] / d_errors[order - 1];
        for (int i = 0; i < orders - order; ++i) {
            const cdouble f = forward[order + i], b = backward[i];
            forward[order + i] = f + k * b;
            backward[i] = b + std::conj(k) * f;
        }
        d_errors[order] = std::max(backward[0].real(), 1.0);
    }
}

//! Adds one snapshot's log likelihood ratio against noise to the sectors of some widths.
void SectorEvidence::score(
    const cfloat* scan, CellRun range, double gain, int first_width, int last_width)
{
    double* __restrict running = d_running.data();
    double* __restrict br = d_backward.real.data();
    double* __restrict bi = d_backward.imag.data();
    const int cells = d_grid.cells();
    for (int i = 0; i < range.count; ++i) {
        const cfloat z = scan[range.first + i - (range.first + i < cells ? 0 : cells)];
        br[i] = d_forward.real[i] = z.real();
        bi[i] = d_forward.imag[i] = z.imag();
        running[i] = gain / d_errors[0] * power_of(z);
    }
    double determinant = d_errors[0], log_determinant = 0;
    for (int width = 1;; ++width) {
        if (width >= first_width || determinant > 1e200) {
            log_determinant += std::log(determinant);
            determinant = 1;
        }
        if (width >= first_width) {
            double* __restrict total = scores(width);
            for (int start = 0; start <= range.count - width; ++start)
                total[start] += running[start] - log_determinant;
        }
        if (width == last_width)
            return;
        const double kr = d_reflections[width].real(), ki = d_reflections[width].imag();
        const double weight = gain / d_errors[width];
        determinant *= d_errors[width];
        double* __restrict fr = &d_forward.real[width];
        double* __restrict fi = &d_forward.imag[width];
#pragma omp simd
        for (int start = 0; start < range.count - width; ++start) {
            const double ar = fr[start], ai = fi[start], cr = br[start], ci = bi[start];
            const double er = fr[start] = ar + kr * cr - ki * ci;
            const double ei = fi[start] = ai + kr * ci + ki * cr;
            br[start] = cr + kr * ar + ki * ai;
            bi[start] = ci + kr * ai - ki * ar;
            running[start] += weight * (er * er + ei * ei);
        }
    }
}

//! Under a prior that is uniform in the start and in the logarithm of the width.
double SectorEvidence::average(CellRun range, float signal_power, float* pas)
{
    double best = -std::numeric_limits<double>::infinity();
    for (int width = 1; width <= range.count; ++width) {
        const double* row = scores(width);
        double largest = row[0];
#pragma omp simd reduction(max : largest)
        for (int start = 0; start <= range.count - width; ++start)
            largest = row[start] > largest ? row[start] : largest;
        best = std::max(best, d_best[width] = largest);
    }

    std::fill(d_steps.begin(), d_steps.end(), 0);
    double total = 0;
    const double least = best - negligible_nats;
    for (int width = 1; width <= range.count; ++width) {
        const double* row = scores(width);
        for (int start = 0; d_best[width] > least && start <= range.count - width; ++start) {
            if (row[start] <= least)
                continue;
            const double weight = std::exp(float(row[start] - best)) / float(width);
            total += weight;
            d_steps[start] += weight / width;
            d_steps[start + width] -= weight / width;
        }
    }
    double level = 0;
    for (int i = 0; i < range.count; ++i) {
        level += d_steps[i];
        pas[d_grid.axis(1).wrap(range.first + i)] =
            level > 1e-12 * total ? float(level / total) * signal_power : 0;
    }
    // An improbable direction lets in all its noise once its power exceeds that, so the PAS is
    // raised to the power 5/4. The exponent is empirical.
    const float top = maximum(pas, d_grid.cells());
    for (int i = 0; i < range.count; ++i) {
        float& value = pas[d_grid.axis(1).wrap(range.first + i)];
        value *= std::sqrt(std::sqrt(value / top));
    }
    scale(pas, signal_power / sum(pas, d_grid.cells()), d_grid.cells());
    return best + std::log(total / d_grid.cells() / std::log(d_grid.cells()));
}

double SectorEvidence::fit(const Snapshots& snapshots,
                           const cfloat* scans,
                           float signal_power,
                           const float* rough_pas,
                           const float* support,
                           float* pas)
{
    const CellRun range = d_capacity > 0
                              ? search_range(rough_pas, snapshots.noise_power, support, pas)
                              : CellRun{ 0, 0 };
    std::fill_n(pas, d_grid.cells(), 0);
    if (range.count == 0)
        return -std::numeric_limits<double>::infinity();

    for (int width = 1; width <= range.count; ++width)
        std::fill_n(scores(width), range.count - width + 1, 0);
    // Above 40 dB the rounding of the beam outputs would pass for signal.
    const double noise_power = std::max(snapshots.noise_power, 1e-4f * signal_power);
    const double ratio = std::max(1.25, std::pow(level_ratio, 1 / std::sqrt(snapshots.count)));
    for (int last = range.count, first; last >= 1; last = first - 1) {
        first = std::min(last, int(last / ratio) + 1);
        const double level = signal_power / noise_power / std::sqrt(first * last);
        predictors(level, last);
        for (int t = 0; t < snapshots.count; ++t)
            score(row_of(scans, t, d_grid.cells()), range, level / noise_power, first, last);
    }

    double noise_only = -snapshots.count * d_grid.active_antennas() * std::log(noise_power);
    for (int i = 0; i < snapshots.count * d_grid.antennas(); ++i)
        noise_only -= power_of(snapshots.data[i]) / noise_power;
    return noise_only + average(range, signal_power, pas);
}

} // namespace gr::ccm::dsp
