// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/geometry.h"
#include "core/require.h"
#include "core/thread_pool.h"

#include <algorithm>
#include <gnuradio/ccm/dsp/link.h>

namespace gr::ccm::dsp {

namespace {

void check_array(const LinkConfig& config)
{
    const auto& positions = config.positions_m;
    require_range("the number of antennas", double(positions.size()), 2, max_antennas);
    require(config.active.size() == positions.size(), "active needs one flag per antenna");
    require(std::count(config.active.begin(), config.active.end(), true) >= 2,
            "at least two antennas must be active");
    for (std::size_t m = 0; m < positions.size(); ++m)
        require(std::isfinite(length(positions[m])), "positions_m of antenna ", m,
                " is not finite");
}

//! Enough for a cluster of ±5° and its skirts, which take a larger share of a small array.
int default_beams(const LinkConfig& config, int antennas)
{
    if (traits_of(config.method).has(MethodTraits::all_beams))
        return antennas;
    const int usual = std::max(int(std::lround(std::sqrt(2.0 * antennas))), antennas / 8);
    return config.auto_beams ? std::max(usual, std::min(antennas, 48)) : usual;
}

//! Of one step of the fit, for one row. A full line needs no matrix, and counts as nothing.
double flops_per_step(const DirectionGrid& grid)
{
    const double antennas = grid.antennas(), square = antennas * antennas;
    switch (grid.layout()) {
    case DirectionGrid::Layout::uniform_line:
        return 0;
    case DirectionGrid::Layout::lattice:
        return square * antennas * (grid.orthogonal_bins() ? 1 : 4);
    default:
        return square * (4 * antennas + 16 * grid.cells());
    }
}

void check_cost(const Link& link)
{
    const LinkConfig& config = link.config();
    const double step = flops_per_step(link.sites().grid()), antennas = link.antennas();
    const int steps = link.locates_users() ? 7 : 2 * link.uses_covariance();
    require(step * steps * link.paths() <= most_flops, "a user's frame on these ", antennas,
            " antennas would take minutes: ", link.paths() > 1 ? "allow fewer paths, or " : "",
            "use fewer antennas; a full line or panel with none masked is far quicker");
    require(link.traits().filter != Filter::pursuit || std::pow(antennas, 4) <= most_flops,
            "the method cs would take minutes on ", antennas, " antennas: use another");
    // Each row keeps its frames, and about a dozen maps.
    const double kept = 8 * antennas * config.memory + 48 * link.cells();
    require_memory(config.memory > 1 ? kept * (link.rows() + link.users()) : 0,
                   "use fewer users or a shorter memory");
    require_memory(step > 0 ? 32 * std::pow(link.sites().antennas(), 2) * config.threads : 0,
                   "use fewer threads");
}

} // namespace

Link::Link(LinkConfig config) : d_config(std::move(config)), d_traits(traits_of(d_config.method))
{
    auto& c = d_config;
    if (c.active.empty())
        c.active.assign(c.positions_m.size(), true);
    check_array(c);
    require_positive("uplink_hz", c.uplink_hz);
    if (c.downlink_hz)
        require_range("downlink_hz", *c.downlink_hz, c.uplink_hz / 4, c.uplink_hz * 4);
    if (c.mu)
        require_range("mu", *c.mu, 1e-12, 1e12);
    require_range("users", c.users, 1, max_users);
    require_range("paths", c.paths, 1, max_paths);
    require_range("memory", c.memory, 1, max_memory);
    require_range("threads", c.threads, 1, 256);

    d_pool = std::make_shared<ThreadPool>(c.threads);
    d_grid = std::make_shared<DirectionGrid>(ArrayResponse(c.positions_m, c.active, c.elements),
                                             c.uplink_hz);
    const int active = d_grid->active_antennas();
    LinkConfig plain;
    c.kappa = c.kappa.value_or(c.beams && !c.auto_beams ? *c.beams : default_beams(plain, active));
    c.beams = c.beams.value_or(default_beams(c, active));
    require(beams() >= 1 && beams() <= active, "beams must be from 1 to the ", active,
            " active antennas, not ", beams());
    require(kappa() >= 1 && kappa() <= active, "kappa must be from 1 to the ", active,
            " active antennas, not ", kappa());
    pair_slants();
    require(locates_users() || (!d_sites && !c.nearest_m),
            "two slants and nearest_m need the method adaptive, not ", d_traits.name);
    check_cost(*this);
    if (!c.nearest_m)
        return;
    const double radius_m = d_grid->array().radius_m();
    require(*c.nearest_m > radius_m, "nearest_m must lie outside the array, beyond ", radius_m,
            " m from its centre, not at ", *c.nearest_m);
}

void Link::pair_slants()
{
    const auto& slants = d_config.elements.slants_deg;
    const auto alike = [&](int m, int n) {
        return std::abs(std::remainder(slants[m] - slants[n], 180)) < 1e-6;
    };
    std::vector<int> others;
    for (int m = 0; m < int(slants.size()); ++m)
        (alike(m, 0) ? d_ports[0] : others).push_back(m);
    const auto any_active = [&](const std::vector<int>& ports) {
        return std::any_of(ports.begin(), ports.end(), [&](int m) { return d_config.active[m]; });
    };
    if (!any_active(d_ports[0]) || !any_active(others))
        return;
    LinkConfig plain = d_config;
    std::vector<bool> either;
    plain.positions_m.clear();
    plain.active.clear();
    for (const int first : d_ports[0]) {
        const auto twin = std::find_if(others.begin(), others.end(), [&](int m) {
            return alike(m, others[0]) &&
                   length(plus(d_config.positions_m[m], -1, d_config.positions_m[first])) < 1e-6;
        });
        require(twin != others.end() && others.size() == d_ports[0].size(),
                "slant_deg must give all antennas one slant, or every place the same two");
        d_ports[1].push_back(*twin);
        plain.positions_m.push_back(d_config.positions_m[first]);
        plain.active.push_back(d_config.active[first] && d_config.active[*twin]);
        either.push_back(d_config.active[first] || d_config.active[*twin]);
    }
    require(std::count(plain.active.begin(), plain.active.end(), true) >= 2,
            "an array with two slants needs two places where neither port is masked: mask fewer "
            "ports, or all of one slant");
    plain.elements = d_config.elements.of(d_ports[0]);
    const auto link_on = [&](const std::vector<bool>& active) {
        LinkConfig config = plain;
        config.active = active;
        config.beams = config.kappa =
            std::min(beams(), int(std::count(active.begin(), active.end(), true)));
        const auto link = std::make_shared<Link>(config);
        require(link->cells() == cells(),
                "the places of an array with two slants are too sparse a lattice");
        link->d_pool = d_pool;
        return link;
    };
    d_sites = link_on(plain.active);
    if (either != plain.active)
        d_places = link_on(either);
}

double Link::downlink_ratio() const
{
    return d_config.downlink_hz.value_or(d_config.uplink_hz) / d_config.uplink_hz;
}

} // namespace gr::ccm::dsp
