// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/statistics.h"

namespace gr::ccm::dsp {

double beta_tail(double x, double a, double b)
{
    // The terms of its series fall faster than by this ratio.
    const double ratio = x * std::max((a + b) / (a + 1), 1.0);
    if (!(ratio < 1 && a > 0 && b > 0))
        return 1;
    int sign;
    const double log_beta = lgamma_r(a, &sign) + lgamma_r(b, &sign) - lgamma_r(a + b, &sign);
    return std::min(std::exp(a * std::log(x) + b * std::log1p(-x) - log_beta) / (a * (1 - ratio)),
                    1.0);
}

DirectionalPower::DirectionalPower(int antennas)
    : d_antennas(antennas),
      d_snapshots(antennas * most_snapshots),
      d_normalised(d_snapshots.size()),
      d_gram(most_snapshots * most_snapshots)
{
}

float DirectionalPower::measure(int count, int freedom)
{
    auto normalised = linalg::view(d_normalised.data(), count, 0);
    float total = 0;
    for (int m = 0; m < d_antennas; ++m) {
        const float own = energy(snapshots_of(m), count);
        if (!usable_power(own))
            continue;
        total += own;
        cfloat* column = normalised.column(normalised.columns++);
        std::copy_n(snapshots_of(m), count, column);
        scale(column, 1 / std::sqrt(own), count);
    }
    const double antennas = normalised.columns, pairs = antennas * (antennas - 1);
    if (antennas < 2 || freedom < 2)
        return 0;
    // The Gram matrix over time has the same norm as that over the antennas, and is never large.
    linalg::times_adjoint(normalised, normalised, linalg::view(d_gram.data(), count, count));
    const double excess = energy(d_gram.data(), count * count) - antennas - pairs / freedom;
    const double smaller = std::min<double>(freedom, antennas), shape = (smaller * smaller - 1) / 2;
    const double deviations = (gamma_quantile(shape, 9) - shape) / std::sqrt(shape);
    if (excess < deviations * std::sqrt(2 * pairs) / freedom)
        return 0;
    return float(std::sqrt(excess / (pairs * (1 - 1.0 / freedom))) * total / (antennas * freedom));
}

void subtract_majority(float* values, int count, float tolerance, float period)
{
    float majority = 0;
    std::ptrdiff_t most = 0;
    // A few candidates find any majority, and keep this linear in a large array.
    for (int m = 0; m < count; m += 1 + count / 64) {
        const auto alike = std::count_if(values, values + count, [&](float other) {
            return std::abs(std::remainder(other - values[m], period)) <= tolerance;
        });
        if (alike > most) {
            most = alike;
            majority = values[m];
        }
    }
    for (int m = 0; m < count; ++m)
        values[m] = std::remainder(values[m] - majority, period);
}

} // namespace gr::ccm::dsp
