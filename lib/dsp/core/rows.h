// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/noise_covariance.h"
#include "core/vectors.h"

#include <gnuradio/ccm/dsp/link.h>

namespace gr::ccm::dsp {

//! Copies a row with its masked antennas zeroed. A row that cannot be used is flagged and zeroed.
inline bool load_row(const DirectionGrid& grid, const cfloat* source, RowInfo& info, cfloat* row)
{
    const int antennas = grid.antennas();
    std::copy_n(source, antennas, row);
    if (grid.active_antennas() < antennas)
        for (int m = 0; m < antennas; ++m)
            row[m] = grid.active(m) ? row[m] : 0;
    const bool noise_usable =
        std::isnan(info.noise_power) || (info.noise_power >= 0 && info.noise_power < 1e25f);
    info.valid = info.valid && info.pilot >= 0 && noise_usable &&
                 usable_power(energy(row, antennas) / float(antennas));
    if (!info.valid)
        std::fill_n(row, antennas, 0);
    return info.valid;
}

//! Flags a user's rows, and clears what was found for them. \p values has \p length per row.
template <class T>
void discard_user(const Link& link, int user, Rows rows, Bearing* bearings, T* values, int length)
{
    for (int row = user * link.paths(); row < (user + 1) * link.paths(); ++row) {
        rows.info[row].valid = 0;
        bearings[row] = {};
        std::fill_n(row_of(values, row, length), length, 0);
    }
}

//! Whether a PAS that came from a stream is finite, not negative and not absurdly strong.
inline bool usable_pas(const float* pas, int cells, const RowInfo& info)
{
    float magnitude = 0, total = 0;
#pragma omp simd reduction(+ : magnitude, total)
    for (int g = 0; g < cells; ++g) {
        magnitude += std::abs(pas[g]);
        total += pas[g];
    }
    return magnitude == total && total + info.white_power < 1e26f && info.white_power >= 0;
}

//! Sums a user's valid paths into \p total and returns what describes the sum.
inline RowInfo sum_paths(const RowInfo* info, const float* pas, int paths, int cells, float* total)
{
    RowInfo user;
    user.valid = 0;
    user.pilot = info->pilot;
    user.cause = info->cause;
    user.noise_source = info->noise_source;
    user.delay_samples = info->delay_samples;
    std::fill_n(total, cells, 0);
    float strongest = 0, powers = 1e-37f;
    for (int path = 0; path < paths; ++path) {
        if (!info[path].valid || !usable_pas(row_of(pas, path, cells), cells, info[path]))
            continue;
        user.valid = 1;
        user.white_power += info[path].white_power;
        user.pas_doubt = std::max(user.pas_doubt, info[path].pas_doubt);
        user.noise_power = std::fmin(user.noise_power, info[path].noise_power);
        add_scaled(total, 1.0f, row_of(pas, path, cells), cells);
        const float power = sum(row_of(pas, path, cells), cells) + info[path].white_power;
        powers += power;
        for (const auto stokes : { &RowInfo::stokes_1, &RowInfo::stokes_2, &RowInfo::stokes_3 })
            user.*stokes += power / powers * (info[path].*stokes - user.*stokes);
        if (power <= strongest)
            continue;
        strongest = power;
        for (const auto focus :
             { &RowInfo::range_m, &RowInfo::focus_azimuth_deg, &RowInfo::focus_elevation_deg })
            user.*focus = info[path].*focus;
    }
    return user;
}

/*!
 * Error over power, both per antenna, where the channel is the estimate plus the \p error of a
 * filter. The row's interference is in the estimate. Without any error there is no telling.
 */
inline float predicted_nmse(float error, float estimate_power, const RowInfo& info)
{
    const float total = error + info.interference_power;
    return total > 0 && info.noise_source != noise_not_known ? total / (estimate_power + error)
                                                             : unknown;
}

/*!
 * The same for an estimate that is not shrunk, whose \p error may exceed the channel. That has the
 * row's power less the noise. Where this is within the noise's scatter, the scatter stands in.
 */
inline float
predicted_unshrunk_nmse(float error, float row_power, float antennas, const RowInfo& info)
{
    const float total = error + info.interference_power, excess = row_power - info.noise_power;
    const float power =
        0.5f * (excess + std::hypot(excess, info.noise_power / std::sqrt(antennas)));
    return total > 0 && info.noise_source != noise_not_known ? total / power : unknown;
}

} // namespace gr::ccm::dsp
