// SPDX-License-Identifier: GPL-3.0-or-later
#include "array/ports.h"

#include "core/geometry.h"

namespace gr::ccm::dsp {

namespace {
//! How much of a measured polarisation is believed: not every ray has it. These are empirical.
constexpr float uplink_trust = 0.75f, downlink_trust = 0.7f;
} // namespace

Ports::Ports(const Link& link, const Link& sites, bool downlink)
    : d_link(link),
      d_grid(sites.grid()),
      d_sites(sites.antennas()),
      d_downlink(downlink),
      d_curvature(d_sites),
      d_parts(link.antennas()),
      d_products(link.antennas()),
      d_unit(link.antennas())
{
    turn_to({});
}

void Ports::turn_to(const RowInfo& row)
{
    const double carrier_ratio = d_downlink ? d_link.downlink_ratio() : 1;
    d_focused = d_link.config().nearest_m && row.range_m > 0 &&
                std::isfinite(row.range_m + row.focus_azimuth_deg + row.focus_elevation_deg);
    if (d_focused) {
        const Wave wave{ towards(row.focus_azimuth_deg * degree, row.focus_elevation_deg * degree),
                         d_link.config().uplink_hz * carrier_ratio, row.range_m };
        for (int site = 0; site < d_sites; ++site)
            d_curvature[site] = std::polar(1.0f, float(d_grid.array().curvature(site, wave)));
    }
    if (parts() == 1)
        return;
    const float size = std::sqrt(row.stokes_1 * row.stokes_1 + row.stokes_2 * row.stokes_2 +
                                 row.stokes_3 * row.stokes_3);
    const bool known = size > 0 && std::isfinite(size);
    const float certain = known ? std::min(size, 1.0f) *
                                      (carrier_ratio == 1 ? uplink_trust : downlink_trust)
                                : 0,
                half = known ? std::acos(std::clamp(row.stokes_1 / size, -1.0f, 1.0f)) / 2 : 0;
    const cfloat second =
        std::polar(std::sin(half), known ? -std::atan2(row.stokes_3, row.stokes_2) : 0);
    d_shares = { 1 + certain, 1 - certain };
    d_vectors = { { { std::cos(half), second }, { -std::conj(second), std::cos(half) } } };
}

void Ports::split(const cfloat* row, cfloat* out) const
{
    if (parts() == 1)
        std::copy_n(row, d_sites, out);
    const auto at = [&](int slant, int site) {
        const int port = d_link.port(slant, site);
        return d_grid.active(site) && d_link.grid().active(port) ? row[port] : 0;
    };
    for (int part = 0; part < 2 && parts() == 2; ++part)
        for (int site = 0; site < d_sites; ++site)
            out[part * d_sites + site] = std::conj(d_vectors[part][0]) * at(0, site) +
                                         std::conj(d_vectors[part][1]) * at(1, site);
    for (int part = 0; part < parts() && d_focused; ++part)
        for (int site = 0; site < d_sites; ++site)
            out[part * d_sites + site] *= std::conj(d_curvature[site]);
}

void Ports::join(const cfloat* in, cfloat* row) const
{
    if (parts() == 1) {
        std::copy_n(in, d_sites, row);
        if (d_focused)
            multiply_by(row, d_curvature.data(), d_sites);
        return;
    }
    for (int slant = 0; slant < 2; ++slant)
        for (int site = 0; site < d_sites; ++site)
            if (d_grid.active(site) && d_link.grid().active(d_link.port(slant, site)))
                row[d_link.port(slant, site)] =
                    (d_vectors[0][slant] * in[site] + d_vectors[1][slant] * in[d_sites + site]) *
                    (d_focused ? d_curvature[site] : 1);
}

void Ports::apply(
    Manifold& manifold, const float* pas, float white, const cfloat* x, cfloat* product)
{
    split(x, d_parts.data());
    for (int part = 0; part < parts(); ++part) {
        cfloat* own = row_of(d_products.data(), part, d_sites);
        manifold.apply(pas, row_of(d_parts.data(), part, d_sites), own);
        add_scaled(own, white, row_of(d_parts.data(), part, d_sites), d_sites);
        scale(own, share(part), d_sites);
    }
    std::fill_n(product, d_link.antennas(), 0);
    join(d_products.data(), product);
}

void Ports::covariance(Manifold& manifold,
                       const float* pas,
                       float white,
                       linalg::View<cfloat> matrix)
{
    if (parts() == 1 && !d_focused) {
        manifold.covariance(pas, matrix);
        for (int m = 0; m < d_sites; ++m)
            matrix(m, m) += d_grid.active(m) ? white : 0;
        return;
    }
    for (int m = 0; m < d_link.antennas(); d_unit[m++] = 0) {
        d_unit[m] = d_link.grid().active(m);
        apply(manifold, pas, white, d_unit.data(), matrix.column(m));
    }
}

void measure_polarisation(const cfloat* snapshots,
                          int count,
                          const DirectionGrid& sites,
                          RowInfo& row)
{
    const int length = sites.antennas();
    float first = 0, second = 0;
    cfloat between = 0;
    for (int t = 0; t < count; ++t, snapshots += 2 * length) {
        first += energy(snapshots, length);
        second += energy(snapshots + length, length);
        between += dot(snapshots + length, snapshots, length);
    }
    const float values = float(2 * count * sites.active_antennas()),
                noise = values * row.noise_power;
    // What the noise alone would show of a polarisation must not pass for one.
    const float signal =
        std::max(first + second - noise, 0.0f) + 2 * noise / std::sqrt(values) + 1e-30f;
    row.stokes_1 = (first - second) / signal;
    row.stokes_2 = 2 * between.real() / signal;
    row.stokes_3 = 2 * between.imag() / signal;
}

} // namespace gr::ccm::dsp
