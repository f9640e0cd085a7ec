// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/direction_grid.h>
#include <gnuradio/ccm/dsp/method.h>
#include <memory>
#include <optional>

namespace gr::ccm::dsp {

enum class PasSolver { dtft, ls };
enum class PasShape { uniform, laplacian };

struct LinkConfig {
    std::vector<Vec3> positions_m;
    std::vector<bool> active; //!< empty means all
    double uplink_hz = 0;
    std::optional<double> downlink_hz; //!< none means TDD
    Method method = Method::adaptive;
    std::optional<int> beams; //!< ν, from 1 to the number of active antennas
    bool auto_beams = false;  //!< train only as many of the ν beams as the SNR pays for
    std::optional<int> kappa; //!< bins in the paper's window; ν by default
    PasSolver pas_solver = PasSolver::dtft;
    PasShape pas_shape = PasShape::uniform; //!< what CF-iCCM and MC-iCCM assume
    std::optional<double> mu = 1.0; //!< downlink over uplink power; none asks for an estimate
    int users = 1;
    int paths = 1;
    int memory = 1; //!< frames that the adaptive PAS is fitted to
    int threads = 1;
    bool tracking = true; //!< remember where users are, so that they can share pilots
    Elements elements;
    std::optional<double> nearest_m; //!< users may be this near; none is the far field
};

class ThreadPool;

//! Checked settings with their defaults filled in. Every stage of a chain takes the same one.
class Link
{
public:
    //! \throws std::invalid_argument naming the setting
    explicit Link(LinkConfig config);

    const LinkConfig& config() const { return d_config; }
    const DirectionGrid& grid() const { return *d_grid; }
    //! The same link with one antenna in each place. It is this one, unless there are two slants.
    const Link& sites() const { return d_sites ? *d_sites : *this; }
    //! The same, but a place with one masked port stays active. The PAS is fitted on the sites,
    //! and the covariance that it gives covers the places.
    const Link& places() const { return d_places ? *d_places : sites(); }
    int slants() const { return d_sites ? 2 : 1; }
    //! The antenna that has a slant at a site.
    int port(int slant, int site) const { return d_sites ? d_ports[slant][site] : site; }
    //! Whether a user in plain sight gives the same amplitude and a plane wave's phases everywhere.
    bool hears_plane_waves() const
    {
        return !d_sites && !d_config.nearest_m && !d_config.elements.differ();
    }

    ThreadPool& pool() const { return *d_pool; }
    int antennas() const { return d_grid->antennas(); }
    int cells() const { return d_grid->cells(); }
    int users() const { return d_config.users; }
    int paths() const { return d_config.paths; }
    int rows() const { return users() * paths(); }
    int beams() const { return *d_config.beams; }
    int kappa() const { return *d_config.kappa; }
    Method method() const { return d_config.method; }
    const MethodTraits& traits() const { return d_traits; }
    //! The downlink carrier over the uplink carrier.
    double downlink_ratio() const;
    //! Whether the method estimates by MMSE with a rebuilt covariance.
    bool uses_covariance() const { return d_traits.training == Training::eigenvectors; }
    //! Whether the method keeps only a window of κ bins.
    bool uses_window() const { return d_traits.filter == Filter::window; }
    //! Whether the method finds the angles from its PAS, and so takes LS estimates as they are.
    bool locates_users() const { return d_traits.has(MethodTraits::locates_users); }

private:
    void pair_slants();

    LinkConfig d_config;
    MethodTraits d_traits;
    std::shared_ptr<const DirectionGrid> d_grid;
    std::shared_ptr<ThreadPool> d_pool;
    std::shared_ptr<const Link> d_sites, d_places;
    std::array<std::vector<int>, 2> d_ports;
};

} // namespace gr::ccm::dsp
