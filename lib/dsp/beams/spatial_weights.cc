// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/linalg.h"
#include "core/require.h"
#include "core/vectors.h"

#include <gnuradio/ccm/dsp/spatial_weights.h>

namespace gr::ccm::dsp {

using linalg::view;

SpatialWeights::SpatialWeights(int users, int antennas, const std::string& method, Use use)
    : d_users(users),
      d_antennas(antennas),
      d_matched(method == "mr"),
      d_regularised(method == "mmse" || method == "rzf"),
      d_use(use)
{
    require(d_matched || d_regularised || method == "zf",
            "method must be mr, zf, mmse or rzf, not ", method);
    require_range("users", users, 1, max_users);
    require_range("antennas", antennas, 1, max_antennas);
    d_served.resize(users);
    d_inseparable.resize(users);
    d_powers.resize(users);
    d_units = d_solved = std::vector<cfloat>(std::size_t(users) * antennas);
    d_gram = d_factor = d_inverse = std::vector<cfloat>(std::size_t(users) * users);
}

//! Of the unit channels' Gram matrix, so that near and far users are rounded alike.
void SpatialWeights::invert(int count, float loading)
{
    const auto factor = view(d_factor.data(), count, count),
               inverse = view(d_inverse.data(), count, count);
    for (float floor = 0;; floor = std::max(10 * floor, 1e-5f)) {
        std::copy_n(d_gram.begin(), count * count, factor.data);
        for (int i = 0; i < count; ++i)
            factor(i, i) += floor + std::min(loading / d_powers[i], 1e12f);
        bool sound = linalg::cholesky(factor);
        for (int i = 0; i < count; ++i)
            sound &= factor(i, i).real() > 2e-3f;
        if (sound || floor > 1)
            break;
    }
    std::fill_n(inverse.data, count * count, 0);
    linalg::add_to_diagonal(inverse, 1);
    linalg::cholesky_solve(factor, inverse);
}

void SpatialWeights::limit_power(int count, cfloat* weights) const
{
    float largest = 0;
    for (int m = 0; m < d_antennas; ++m) {
        float power = 0;
        for (int i = 0; i < count; ++i)
            power += power_of(row_of(weights, d_served[i], d_antennas)[m]);
        largest = std::max(largest, power);
    }
    scale(weights, 1 / std::sqrt(largest * float(d_antennas)), d_users * d_antennas);
}

void SpatialWeights::compute(const cfloat* channels,
                             float noise_power,
                             const float* error_powers,
                             cfloat* weights)
{
    std::fill_n(weights, d_users * d_antennas, 0);
    std::fill(d_inseparable.begin(), d_inseparable.end(), false);
    int count = 0;
    float errors = 0;
    for (int user = 0; user < d_users; ++user) {
        const cfloat* channel = row_of(channels, user, d_antennas);
        if (!usable_power(d_powers[count] = energy(channel, d_antennas)))
            continue;
        cfloat* unit = row_of(d_units.data(), count, d_antennas);
        std::copy_n(channel, d_antennas, unit);
        scale(unit, 1 / std::sqrt(d_powers[count]), d_antennas);
        errors += std::fmax(error_powers[user], 0.0f);
        d_served[count++] = user;
    }
    if (count == 0)
        return;
    const auto units = view(d_units.data(), d_antennas, count),
               solved = view(d_solved.data(), d_antennas, count);
    const auto inverse = view(d_inverse.data(), count, count);
    linalg::adjoint_times(units, units, view(d_gram.data(), count, count));
    invert(count, 0);
    for (int i = 0; i < count; ++i)
        d_inseparable[d_served[i]] = inverse(i, i).real() * inseparable_share > 1;
    if (d_regularised)
        invert(count,
               errors + std::fmax(noise_power, 0.0f) * float(d_use == Use::combine ? 1 : count));
    if (d_matched)
        std::copy_n(units.data, count * d_antennas, solved.data);
    else
        linalg::multiply(units, inverse, solved);

    for (int i = 0; i < count; ++i) {
        const cfloat* column = solved.column(i);
        const float size =
            d_use == Use::combine
                ? dot(column, units.column(i), d_antennas).real() * std::sqrt(d_powers[i])
                : std::sqrt(energy(column, d_antennas) * float(count));
        std::transform(column, column + d_antennas, row_of(weights, d_served[i], d_antennas),
                       [=](cfloat value) { return std::conj(value) / size; });
    }
    if (d_use == Use::precode_per_antenna)
        limit_power(count, weights);
}

void apply_weights(const cfloat* weights,
                   const std::vector<const cfloat*>& inputs,
                   const std::vector<cfloat*>& outputs,
                   int bins,
                   int count)
{
    // So few that every input stays in the cache for all outputs.
    const int step = bins > 1 ? bins : 512, total = bins * count;
    for (int first = 0; first < total; first += step) {
        const int length = std::min(step, total - first);
        const cfloat* weight = weights;
        for (cfloat* output : outputs) {
            std::fill_n(output + first, length, 0);
            for (const cfloat* input : inputs) {
                // What has no weight may be anything, even NaN.
                if (bins == 1 && *weight != 0.0f)
                    add_scaled(output + first, *weight, input + first, length);
                for (int n = 0; bins > 1 && n < bins; ++n)
                    output[first + n] += weight[n] != 0.0f ? weight[n] * input[first + n] : 0;
                weight += bins;
            }
        }
    }
}

void dominant_channel(const cfloat* response, int antennas, int subcarriers, cfloat* channel)
{
    constexpr int power_steps = 12;
    thread_local Complexes along;
    along.assign(subcarriers, 0);
    for (int m = 0; m < antennas; ++m)
        if (const cfloat* own = row_of(response, m, subcarriers);
            energy(own, subcarriers) > energy(along.data(), subcarriers))
            std::copy_n(own, subcarriers, along.begin());
    for (int step = 0; step < power_steps; ++step) {
        scale(along.data(),
              1 / std::sqrt(float(subcarriers) * energy(along.data(), subcarriers) + 1e-37f),
              subcarriers);
        for (int m = 0; m < antennas; ++m)
            channel[m] = dot(along.data(), row_of(response, m, subcarriers), subcarriers);
        const float size = std::sqrt(energy(channel, antennas) + 1e-37f);
        std::fill(along.begin(), along.end(), 0);
        for (int m = 0; m < antennas; ++m)
            add_scaled(along.data(), std::conj(channel[m]) / size, row_of(response, m, subcarriers),
                       subcarriers);
    }
}

} // namespace gr::ccm::dsp
