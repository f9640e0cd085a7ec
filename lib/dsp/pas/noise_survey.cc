// SPDX-License-Identifier: GPL-3.0-or-later
#include "pas/noise_survey.h"

#include <random>

namespace gr::ccm::dsp {

namespace {

// Empirical: see docs/method.md#noise-that-is-not-given.
constexpr int fewest_rows = 16;
//! On fewer antennas the floor is mostly the leakage of what stands out.
constexpr int fewest_antennas = 8, many_antennas = 32;
//! Noise alone scatters the floor's logarithm by 1 to 1.7 over √M. These are the limits.
constexpr double largest_scatter = 2, largest_lower_scatter = 2.3;
//! What a single row must show. The structure of white rows has a long tail.
constexpr float own_deviations = 6.5f, own_coverage = 0.45f;
//! Rows of one user are sought this far apart.
constexpr int longest_lag = 16;
constexpr int white_draws = 32;

bool asks(const RowInfo& info)
{
    return info.valid && info.pilot >= 0 && std::isnan(info.noise_power);
}

float median_of(float* values, int count)
{
    std::nth_element(values, values + count / 2, values + count);
    return values[count / 2];
}

} // namespace

NoiseSurvey::NoiseSurvey(const Link& link)
    : d_link(link),
      d_row(link.antennas()),
      d_rows(std::size_t(capacity) * link.antennas()),
      d_floors(capacity),
      d_values(capacity)
{
    d_taken.reserve(capacity);
}

NoiseSurvey::White NoiseSurvey::measure_white(NoiseEstimator& estimator)
{
    const DirectionGrid& grid = d_link.grid();
    if (grid.orthogonal_bins() && grid.linear())
        return grid.active_antennas() >= many_antennas ? White{ 0.2, 0.85 } : White{ 0.6, 1.5 };
    // Other arrays see white noise unevenly, each in its own way.
    std::mt19937 generator;
    const auto uniform = [&] { return (float(generator() >> 8) + 0.5f) / float(1 << 24); };
    double total = 0, squares = 0;
    for (int draw = 0; draw < white_draws; ++draw) {
        for (int m = 0; m < grid.antennas(); ++m) {
            const float size = grid.active(m) ? std::sqrt(-std::log(uniform())) : 0;
            d_row[m] = std::polar(size, float(2 * pi) * uniform());
        }
        const double nats = estimator.floor_of(d_row.data()).structure_nats;
        total += nats;
        squares += nats * nats;
    }
    const double mean = total / white_draws;
    const double deviation = std::sqrt(std::max(squares / white_draws - mean * mean, 1.0));
    return { mean + 2 * deviation / std::sqrt(white_draws), deviation };
}

int NoiseSurvey::take_in(Rows rows, const cfloat* ls)
{
    if (!d_link.config().tracking)
        d_count = d_next = 0;
    const int first = d_next, antennas = d_link.antennas();
    d_taken.clear();
    for (int row = 0; row < rows.users * d_link.paths() && d_taken.size() < capacity; ++row) {
        RowInfo& info = rows.info[row];
        // Users of one pilot have the same row.
        const auto same_pilot = [&](int other) {
            return rows.info[other].pilot == info.pilot &&
                   other % d_link.paths() == row % d_link.paths();
        };
        if (!asks(info) || std::any_of(d_taken.begin(), d_taken.end(), same_pilot))
            continue;
        if (!load_row(d_link.grid(), row_of(ls, row, antennas), info, d_row.data()))
            continue;
        std::copy(d_row.begin(), d_row.end(), row_of(d_rows.data(), d_next, antennas));
        d_taken.push_back(row);
        d_next = (d_next + 1) % capacity;
        d_count = std::min(d_count + 1, capacity);
    }
    return first;
}

float NoiseSurvey::own_noise(const NoiseFloor& floor) const
{
    const bool many = d_link.grid().active_antennas() >= many_antennas;
    return floor.structure_nats > d_white->mean + own_deviations * d_white->deviation &&
                   (!many || floor.coverage > own_coverage)
               ? floor.power
               : 0;
}

//! The noise can be no more than what one row leaves unexplained of another.
float NoiseSurvey::least_difference()
{
    const int antennas = d_link.antennas();
    float least = std::numeric_limits<float>::infinity();
    for (int lag = 1; lag <= std::min(longest_lag, d_count / 2); ++lag) {
        for (int i = lag; i < d_count; ++i) {
            const cfloat *a = row_of(d_rows.data(), i, antennas),
                         *b = row_of(d_rows.data(), i - lag, antennas);
            const double first = energy(a, antennas), second = energy(b, antennas);
            // The smaller eigenvalue of the pair.
            d_values[i - lag] =
                float(0.5 * (first + second) -
                      std::hypot(0.5 * (first - second), std::abs(cdouble(dot(a, b, antennas)))));
        }
        least = std::min(least, median_of(d_values.data(), d_count - lag));
    }
    // Single precision resolves no less.
    least = std::max(least, 1e-6f * energy(d_rows.data(), antennas));
    return least / float(d_link.grid().active_antennas() - 1);
}

NoiseSurvey::Common NoiseSurvey::common_noise()
{
    const double antennas = d_link.grid().active_antennas(), count = d_count;
    double nats = 0, total = 0, squares = 0, lower_squares = 0;
    for (int i = 0; i < d_count; ++i) {
        nats += d_floors[i].structure_nats / count;
        d_values[i] = std::log(d_floors[i].power);
    }
    const double median = median_of(d_values.data(), d_count);
    for (int i = 0; i < d_count; ++i) {
        const double deviation = d_values[i] - median;
        total += deviation;
        squares += deviation * deviation;
        lower_squares += deviation < 0 ? deviation * deviation : 0;
    }
    const double scatter = std::sqrt(std::max(squares - total * total / count, 0.0) / (count - 1));
    const double lower_scatter = std::sqrt(2 * lower_squares / count);
    const double white_nats = d_white->mean + 4 * d_white->deviation / std::sqrt(count);
    // Where much stands out, a high floor is one row's scattering, and the common level spares it.
    const bool agree =
        scatter * std::sqrt(antennas) < largest_scatter ||
        (nats > antennas && lower_scatter * std::sqrt(antennas) < largest_lower_scatter);
    if (!agree || nats <= white_nats)
        return {};
    return { float(std::exp(median - 0.25 * lower_scatter)),
             float(std::exp(median + 2 * lower_scatter)) };
}

void NoiseSurvey::assign(Rows rows, int first)
{
    if (std::none_of(rows.info, rows.info + rows.users * d_link.paths(), asks))
        return;

    const bool enough_antennas = d_link.grid().active_antennas() >= fewest_antennas;
    const bool together = d_count >= fewest_rows;
    const Common common = together && enough_antennas ? common_noise() : Common{};
    const bool many = d_link.grid().active_antennas() >= many_antennas;
    const float ceiling = enough_antennas ? (together ? 1.5f : 3) * least_difference() : 0;
    for (int row = 0; row < rows.users * d_link.paths(); ++row) {
        RowInfo& info = rows.info[row];
        if (!asks(info))
            continue;
        const NoiseFloor* own = nullptr;
        for (int index = 0; index < int(d_taken.size()) && d_taken[index] <= row; ++index)
            if (rows.info[d_taken[index]].pilot == info.pilot)
                own = &d_floors[(first + index) % capacity];
        // On many antennas a row's own floor is precise, and nearer to the noise that it has drawn.
        const float noise = !own        ? common.level
                            : !together ? own_noise(*own)
                            : many      ? std::min(own->power, common.ceiling)
                                        : common.level;
        NoiseCovariance::inferred((together ? common.level : noise) < ceiling ? noise : 0)
            .store(info);
    }
}

void NoiseSurvey::transfer(Archive& archive) { archive(d_rows, d_floors, d_count, d_next); }

} // namespace gr::ccm::dsp
