// SPDX-License-Identifier: GPL-3.0-or-later
#include "beams/dense_mmse.h"

namespace gr::ccm::dsp {

using linalg::view;

DenseMmse::DenseMmse(const Link& link)
    : d_antennas(link.antennas()),
      d_ports(link, link.places(), false),
      d_manifold(Manifold::make(link.places().grid())),
      d_total(std::size_t(d_antennas) * d_antennas),
      d_matrix(d_total),
      d_triangle(d_total),
      d_half(d_antennas),
      d_whitened(d_antennas)
{
}

void DenseMmse::clear()
{
    std::fill(d_total.begin(), d_total.end(), 0);
    d_users = 0;
}

void DenseMmse::add(const RowInfo& user, const float* pas)
{
    d_ports.turn_to(user);
    d_ports.covariance(*d_manifold, pas, user.white_power,
                       view(d_matrix.data(), d_antennas, d_antennas));
    add_scaled(d_total.data(), 1.0f, d_matrix.data(), int(d_total.size()));
    ++d_users;
}

void DenseMmse::factor(float noise_power)
{
    const auto matrix = view(d_matrix.data(), d_antennas, d_antennas);
    float trace = 0;
    for (int m = 0; m < d_antennas; ++m)
        trace += d_total[m * (d_antennas + 1)].real();
    // Single precision needs a loading of its own where there is hardly any noise.
    float loading = std::max({ noise_power, 1e-6f * trace, 1e-30f });
    for (int attempt = 0; attempt < 8; ++attempt, loading *= 10) {
        d_matrix = d_total;
        linalg::add_to_diagonal(matrix, loading);
        if (linalg::factor_inverse(matrix, view(d_triangle.data(), d_antennas, d_antennas)))
            break;
    }
    d_excess_loading = loading - noise_power;
}

float DenseMmse::filter(const RowInfo& user, const float* pas, cfloat* y)
{
    const auto triangle = view(d_triangle.data(), d_antennas, d_antennas);
    linalg::adjoint_times(triangle, view(y, d_antennas), view(d_half.data(), d_antennas));
    linalg::multiply(triangle, view(d_half.data(), d_antennas),
                     view(d_whitened.data(), d_antennas));
    // The excess counts as white channel power, so that it removes nothing.
    const float white = user.white_power + d_excess_loading / float(d_users);
    d_ports.turn_to(user);
    d_ports.apply(*d_manifold, pas, white, d_whitened.data(), y);
    float passed = 0;
    for (int m = 0; m < d_antennas; ++m) {
        d_ports.apply(*d_manifold, pas, white, triangle.column(m), d_half.data());
        passed += dot(triangle.column(m), d_half.data(), d_antennas).real();
    }
    return passed;
}

} // namespace gr::ccm::dsp
