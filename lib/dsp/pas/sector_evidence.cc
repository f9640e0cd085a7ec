// SPDX-License-Identifier: GPL-3.0-or-later
#include "pas/sector_evidence.h"

#include <numeric>
#include <utility>

namespace gr::ccm::dsp {

namespace {
// Empirical: see docs/method.md#constants.
//! Sectors are tried this far beyond the rough PAS of one snapshot, and up to this width.
constexpr int margin_bins = 3;
constexpr int widest_bins = 64;
//! Sectors this many nats behind the best are left out of the average.
constexpr double negligible_nats = 10;
//! Widths within this ratio share a power level, for one snapshot.
constexpr double level_ratio = 2;
//! A level's widest sector is sampled at no fewer places.
constexpr int least_places = 6;

//! exp(nats) as (1 + nats / 256)²⁵⁶, which vectorises, and is within 2% where it counts.
double likelihood_of(double nats)
{
    double value = nats > -negligible_nats ? 1 + nats / 256 : 0;
    for (int i = 0; i < 8; ++i)
        value *= value;
    return value;
}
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
      d_running(d_capacity + 4),
      d_best(d_capacity + 1),
      d_heights(d_capacity + 1),
      d_density(d_capacity),
      d_forward{ Doubles(d_capacity + 4), Doubles(d_capacity + 4) },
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
                                     const Snapshots& snapshots,
                                     const float* support,
                                     float* scratch) const
{
    const int cells = d_grid.cells(), per_bin = d_grid.cells_per_bin();
    // What the rough_pas holds below the noise is mostly noise that it fitted.
    const float gate =
        std::min(2 * snapshots.noise_power / float(d_grid.active_antennas() * per_bin),
                 0.5f * maximum(rough_pas, cells));
    for (int g = 0; g < cells; ++g)
        scratch[g] = std::max(rough_pas[g] - gate, 0.0f);
    CellRun range = shortest_run(scratch, cells, 0.05 * sum(scratch, cells));
    const auto allowed = [&](int cell) {
        return support[cell < 0 ? cell + cells : cell < cells ? cell : cell - cells] > 0;
    };
    if (range.count > d_capacity)
        return { 0, 0 };
    for (int i = 0; i < range.count; ++i)
        if (!allowed(range.first + i))
            return { 0, 0 };
    const int margin = margin_bins * per_bin + range.count / 4;
    for (int i = std::max(per_bin, int(margin / std::sqrt(snapshots.count))); i > 0; --i) {
        if (range.count < d_capacity && allowed(range.first - 1)) {
            --range.first;
            ++range.count;
        }
        if (range.count < d_capacity && allowed(range.first + range.count))
            ++range.count;
    }
    return { d_grid.axis(1).wrap(range.first), range.count };
}

//! Schur's recursion on I + snr Gram: reflection coefficients and prediction errors.
void SectorEvidence::predictors(const Level& level, double snr)
{
    const int orders = level.last_width;
    cdouble* __restrict forward = d_forward_schur.data();
    cdouble* __restrict backward = d_backward_schur.data();
    for (int lag = 0; lag < orders; ++lag)
        forward[lag] = backward[lag] = snr * d_gram[lag * level.stride] + double(lag == 0);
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

//! Adds one snapshot's share of the log likelihood ratio against noise, but for the determinant.
void SectorEvidence::score(const Level& level, const cfloat* scan, int first_cell, double gain)
{
    double* __restrict running = d_running.data();
    double* __restrict br = d_backward.real.data();
    double* __restrict bi = d_backward.imag.data();
    const int cells = d_grid.cells(), places = level.places;
    const double first_weight = gain / d_errors[0];
    for (int i = 0, cell = first_cell + level.stride / 2; i < places; ++i, cell += level.stride) {
        const cfloat z = scan[cell < cells ? cell : cell - cells];
        br[i] = d_forward.real[i] = z.real();
        bi[i] = d_forward.imag[i] = z.imag();
        running[i] = first_weight * power_of(z);
    }
    for (int i = places; i < places + 4; ++i)
        running[i] = br[i] = bi[i] = d_forward.real[i] = d_forward.imag[i] = 0;
    for (int width = 1;; ++width) {
        if (width >= level.first_width)
            add_scaled(scores(width), 1.0, running, places - width + 1);
        if (width == level.last_width)
            return;
        const double kr = d_reflections[width].real(), ki = d_reflections[width].imag();
        const double weight = gain / d_errors[width];
        double* __restrict fr = &d_forward.real[width];
        double* __restrict fi = &d_forward.imag[width];
        // In whole vectors: what lies beyond the places is never read into a score.
#pragma omp simd
        for (int start = 0; start < (places - width + 3) / 4 * 4; ++start) {
            const double ar = fr[start], ai = fi[start], cr = br[start], ci = bi[start];
            const double er = fr[start] = ar + kr * cr - ki * ci;
            const double ei = fi[start] = ai + kr * ci + ki * cr;
            br[start] = cr + kr * ar + ki * ai;
            bi[start] = ci + kr * ai - ki * ar;
            running[start] += weight * (er * er + ei * ei);
        }
    }
}

//! Sets each width's scores to the part that the determinant has in them.
void SectorEvidence::begin_scores(const Level& level, int snapshots)
{
    double determinant = 1, log_determinant = 0;
    for (int width = 1; width <= level.last_width; ++width) {
        determinant *= d_errors[width - 1];
        if (width >= level.first_width || determinant > 1e200)
            log_determinant += std::log(std::exchange(determinant, 1));
        if (width >= level.first_width)
            std::fill_n(scores(width), level.places - width + 1, -snapshots * log_determinant);
    }
}

double SectorEvidence::best_score(const Level& level)
{
    double best = -std::numeric_limits<double>::infinity();
    for (int width = level.first_width; width <= level.last_width; ++width)
        best = std::max(best, d_best[width] = maximum(scores(width), level.places - width + 1));
    return best;
}

//! Sums them over the places, each by its prior and its likelihood over the \p best.
double SectorEvidence::add_sectors(const Level& level, double best)
{
    std::fill_n(d_heights.begin(), level.places + 1, 0);
    double total = 0;
    for (int width = level.first_width; width <= level.last_width; ++width) {
        if (!(d_best[width] > best - negligible_nats))
            continue;
        const int count = level.places - width + 1;
        double* __restrict row = scores(width);
        const double prior = double(level.stride) / width, height = 1.0 / (width * level.stride);
#pragma omp simd reduction(+ : total)
        for (int start = 0; start < count; ++start)
            total += row[start] = prior * likelihood_of(row[start] - best);
        add_scaled(d_heights.data(), height, row, count);
        add_scaled(&d_heights[width], -height, row, count);
    }
    std::partial_sum(d_heights.begin(), d_heights.begin() + level.places, d_heights.begin());
    return total;
}

//! Adds those sums to the density, and returns the cells that they cover.
CellRun SectorEvidence::add_density(const Level& level, int first_cell, double weight)
{
    const double least = 1e-4 * maximum(d_heights.data(), level.places);
    int first = 0, end = level.places;
    while (first < end - 1 && d_heights[first] < least)
        ++first;
    while (first < end - 1 && d_heights[end - 1] < least)
        --end;
    for (int offset = 0; offset < level.stride; ++offset)
        for (int place = first; place < end; ++place)
            d_density[first_cell + place * level.stride + offset] += weight * d_heights[place];
    return { first_cell + first * level.stride, (end - first) * level.stride };
}

void SectorEvidence::shape(CellRun range, float signal_power, float* pas) const
{
    const int cells = d_grid.cells();
    const double per_top = 1 / maximum(d_density.data(), range.count);
    for (int i = 0; i < range.count; ++i) {
        const float value = float(d_density[i] * per_top);
        // An improbable direction lets in all its noise once its power exceeds that, so the PAS is
        // raised to the power 5/4. The exponent is empirical.
        pas[i] = value > 1e-10f ? value * std::sqrt(std::sqrt(std::abs(value))) : 0;
    }
    scale(pas, signal_power / sum(pas, range.count), range.count);
    std::rotate(pas, pas + (cells - range.first) % cells, pas + cells);
}

double SectorEvidence::fit(const Snapshots& snapshots,
                           const cfloat* scans,
                           float signal_power,
                           const float* rough_pas,
                           const float* support,
                           float* pas)
{
    const int cells = d_grid.cells();
    const CellRun range =
        d_capacity > 0 ? search_range(rough_pas, snapshots, support, pas) : CellRun{ 0, 0 };
    std::fill_n(pas, cells, 0);
    double best = -std::numeric_limits<double>::infinity(), total = 0;
    if (range.count == 0)
        return best;

    std::fill_n(d_density.begin(), range.count, 0);
    // Above 40 dB the rounding of the beam outputs would pass for signal.
    const double noise_power = std::max(snapshots.noise_power, 1e-4f * signal_power);
    const double ratio = std::max(1.25, std::pow(level_ratio, 1 / std::sqrt(snapshots.count)));
    CellRun part{ 0, range.count };
    for (int widest = range.count; widest >= 1;) {
        int stride = 1;
        while (8 * stride <= d_grid.cells_per_bin() && 2 * least_places * stride <= widest)
            stride *= 2;
        const int last = widest / stride, first = std::min(last, int(last / ratio) + 1);
        const Level level{ stride, part.count / stride, first, last };
        const double snr = signal_power / noise_power / std::sqrt(first * last);
        predictors(level, snr);
        begin_scores(level, snapshots.count);
        for (int t = 0; t < snapshots.count; ++t)
            score(level, row_of(scans, t, cells), range.first + part.first, snr / noise_power);
        const double own_best = best_score(level);
        // Narrower ones would leave out still more of the power.
        if (own_best < best - 2 * negligible_nats)
            break;
        if (own_best > best) {
            const double kept = std::exp(std::exchange(best, own_best) - own_best);
            scale(d_density.data(), kept, range.count);
            total *= kept;
        }
        const double weight = std::exp(own_best - best);
        total += weight * add_sectors(level, own_best);
        part = add_density(level, part.first, weight);
        widest = std::min((first - 1) * stride, part.count);
    }
    shape(range, signal_power, pas);

    double noise_only = -snapshots.count * d_grid.active_antennas() * std::log(noise_power),
           power = 0;
    for (int i = 0; i < snapshots.count * d_grid.antennas(); ++i)
        power += power_of(snapshots.data[i]);
    return noise_only - power / noise_power + best + std::log(total / cells / std::log(cells));
}

} // namespace gr::ccm::dsp
