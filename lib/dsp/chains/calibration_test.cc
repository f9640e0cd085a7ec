// SPDX-License-Identifier: GPL-3.0-or-later
#include "chains/calibration_test.h"

namespace gr::ccm::dsp {

CalibrationTest::CalibrationTest(const Link& link, int users)
    : d_link(link),
      d_ports(link, link.sites(), false),
      d_parts(link.antennas())
{
    if (link.config().nearest_m) {
        d_manifold = Manifold::make(link.sites().grid());
        d_focus.emplace(link, *d_manifold);
    }
    for (int slant = 0; slant < link.slants(); ++slant)
        d_slants.emplace_back(link.sites().grid(), users);
}

void CalibrationTest::add(int user, const cfloat* y, float noise, bool moved, float tolerance)
{
    RowInfo place;
    place.noise_power = noise;
    if (d_focus)
        d_focus->find(y, 1, place);
    d_ports.turn_to(place);
    d_ports.split(y, d_parts.data());
    const int sites = d_ports.sites();
    const float total = energy(d_parts.data(), d_link.antennas());
    for (int slant = 0; slant < d_link.slants(); ++slant)
        if (const cfloat* own = &d_parts[slant * sites]; energy(own, sites) > 0.2f * total)
            d_slants[slant].add(user, own, noise, moved, tolerance);
}

PhasePattern::Verdict CalibrationTest::judge(float tolerance, float* errors_deg)
{
    PhasePattern::Verdict all;
    d_fault.clear();
    for (int slant = 0; slant < d_link.slants(); ++slant) {
        PhasePattern& pattern = d_slants[slant];
        const PhasePattern::Verdict verdict = pattern.judge(tolerance);
        all = { all.planar || verdict.planar, all.not_planar || verdict.not_planar };
        for (int site = 0; site < d_ports.sites(); ++site)
            errors_deg[d_link.port(slant, site)] = pattern.errors()[site] / float(degree);
        if (d_fault || !pattern.fault())
            continue;
        d_fault = pattern.fault();
        const std::vector<std::int32_t>& sites = pattern.fault().channels();
        const auto is_named = [&](int m) {
            return std::any_of(sites.begin(), sites.end(),
                               [&](int site) { return d_link.port(slant, site) == m; });
        };
        if (!sites.empty())
            d_fault.set_on(d_fault.code(), d_link.antennas(), is_named,
                           d_link.port(slant, sites.front()), d_link.port(slant, sites.back()));
    }
    all.planar &= !all.not_planar;
    return all;
}

void CalibrationTest::forget()
{
    for (PhasePattern& pattern : d_slants)
        pattern.forget();
    d_fault.clear();
}

} // namespace gr::ccm::dsp
