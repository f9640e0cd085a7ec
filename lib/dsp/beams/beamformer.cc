// SPDX-License-Identifier: GPL-3.0-or-later
#include "array/ports.h"
#include "beams/dominant_eigenvectors.h"
#include "core/require.h"
#include "core/rows.h"
#include "core/workers.h"
#include "users/bin_window.h"

#include <gnuradio/ccm/dsp/beamformer.h>
#include <numeric>
#include <random>

namespace gr::ccm::dsp {

namespace {

//! Further beams are not trained once they would lower the error by less than this (0.2 dB).
constexpr float beam_tolerance = 1.047f;

//! How many of the sorted beams pay for themselves, for a channel of \p total energy.
int beams_worth_training(const float* eigenvalues, int count, float total, float noise_power)
{
    const auto gain = [&](int i) {
        return eigenvalues[i] / (1 + noise_power / std::max(eigenvalues[i], 1e-30f));
    };
    // Single precision cannot tell a smaller error from none.
    double least_error = total * (1 + 1e-5);
    for (int i = 0; i < count; ++i)
        least_error -= gain(i);
    double error = least_error;
    while (count > 1 && (error += gain(count - 1)) <= beam_tolerance * least_error)
        --count;
    return count;
}

class Worker
{
public:
    explicit Worker(const Link& link)
        : pas(link.cells()),
          d_link(link),
          d_manifold(Manifold::make(link.places().grid(), link.downlink_ratio())),
          d_eigenvectors(*d_manifold, link.downlink_ratio(), link.places().beams()),
          d_ports(link, link.places(), true),
          d_site_beams(link.hears_plane_waves() ? 0 : link.places().beams() * d_ports.sites()),
          d_parts(link.antennas()),
          d_site_values(link.places().beams()),
          d_window(link.grid(), link.beams())
    {
        if (link.uses_covariance())
            return;
        d_scratch.resize(link.cells());
        d_powers.resize(link.beams());
        d_order.resize(link.beams());
        std::mt19937 generator;
        for (int i = 0; i < link.beams() * link.antennas(); ++i)
            d_random.push_back(std::polar(float(link.grid().active(i % link.antennas())),
                                          float(generator() * (2 * pi / 4294967296.0))));
        d_fixed = d_random;
    }

    //! Of a user whose PAS had this \p total, before it was scaled to 1.
    void form(const RowInfo& user, float total, cfloat* beams, float* eigenvalues)
    {
        const bool turned = d_link.slants() > 1 || d_link.config().nearest_m;
        float* values = turned ? d_site_values.data() : eigenvalues;
        form_on_sites(turned ? d_site_beams.data() : beams, values);
        const int count = d_link.places().beams(), sites = d_ports.sites();
        for (int i = 0; i < count; ++i)
            values[i] = values[i] * total + user.white_power;
        if (!turned)
            return;
        // Each part has the same beams at its own level, and the strongest of all are taken.
        d_ports.turn_to(user);
        std::array<int, 2> next{ 0, d_ports.parts() > 1 ? 0 : count };
        const auto value_of = [&](int part) {
            return next[part] < count ? d_ports.share(part) * values[next[part]] : -1;
        };
        std::fill_n(beams, d_link.beams() * d_link.antennas(), 0);
        for (int i = 0; i < d_link.beams(); ++i) {
            const int part = value_of(1) > value_of(0);
            eigenvalues[i] = value_of(part);
            std::fill(d_parts.begin(), d_parts.end(), 0);
            std::copy_n(row_of(d_site_beams.data(), next[part]++, sites), sites,
                        &d_parts[part * sites]);
            d_ports.join(d_parts.data(), row_of(beams, i, d_link.antennas()));
        }
        // Without a masked port's value they are no longer quite orthogonal.
        if (&d_link.places() != &d_link.sites())
            linalg::orthonormalise(linalg::view(beams, d_link.antennas(), d_link.beams()));
    }

    Floats pas;

private:
    void form_on_sites(cfloat* beams, float* eigenvalues)
    {
        if (d_link.uses_covariance())
            return d_eigenvectors.compute(pas.data(), beams, eigenvalues);
        const int antennas = d_link.antennas(), count = d_link.beams();
        const auto fixed = linalg::view(d_fixed.data(), antennas, count);
        // A window may have fewer bins than there are beams; random ones then fill up.
        d_fixed = d_random;
        if (d_link.traits().training == Training::dft)
            d_window.basis(d_window.search(pas.data(), d_scratch.data()), d_link.downlink_ratio(),
                           fixed.data);
        linalg::orthonormalise(fixed);
        for (int i = 0; i < count; ++i) {
            d_manifold->scan_power(fixed.column(i), d_scratch.data());
            d_powers[i] = dot(d_scratch.data(), pas.data(), d_link.cells());
        }
        std::iota(d_order.begin(), d_order.end(), 0);
        std::sort(d_order.begin(), d_order.end(),
                  [&](int a, int b) { return d_powers[a] > d_powers[b]; });
        for (int i = 0; i < count; ++i) {
            std::copy_n(fixed.column(d_order[i]), antennas, row_of(beams, i, antennas));
            eigenvalues[i] = d_powers[d_order[i]];
        }
    }

    const Link& d_link;
    std::unique_ptr<Manifold> d_manifold;
    DominantEigenvectors d_eigenvectors;
    Ports d_ports;
    Complexes d_site_beams, d_parts;
    Floats d_site_values;
    const BinWindow d_window;
    Floats d_scratch, d_powers;
    Complexes d_random, d_fixed;
    std::vector<int> d_order;
};

} // namespace

struct Beamformer::State {
    explicit State(const Link& settings) : link(settings), beam_limit(link.beams()), workers(link)
    {
    }

    const Link link;
    std::atomic<int> beam_limit;
    Workers<Worker> workers;
};

Beamformer::Beamformer(const Link& link)
{
    // Orthogonalising them waits for memory, and so counts for more than its operations.
    const double beams = link.places().beams(),
                 flops = 150 * beams * beams * link.places().antennas();
    require(flops <= most_flops, beams, " beams on ", link.antennas(),
            " antennas would take minutes: give fewer beams");
    d_state = std::make_unique<State>(link);
}

Beamformer::~Beamformer() = default;

void Beamformer::set_beam_limit(int beams)
{
    require_range("beam_limit", beams, 1, d_state->link.beams());
    d_state->beam_limit = beams;
}

void Beamformer::process(
    Rows rows, const float* pas, RowInfo* user_info, cfloat* beams, float* eigenvalues)
{
    const Link& link = d_state->link;
    const int count = link.beams(), cells = link.cells(), limit = d_state->beam_limit;
    d_state->workers.for_each(rows.users, [&](Worker& worker, int user) {
        const int first = user * link.paths();
        cfloat* own_beams = row_of(beams, user, count * link.antennas());
        float* own_values = row_of(eigenvalues, user, count);
        RowInfo& info = user_info[user] = sum_paths(rows.info + first, row_of(pas, first, cells),
                                                    link.paths(), cells, worker.pas.data());
        flatten_for_downlink(link.grid(), info.pas_doubt, worker.pas.data());
        const float directed = sum(worker.pas.data(), cells), power = directed + info.white_power;
        info.valid &= power > 1e-35f;
        if (!info.valid) {
            std::fill_n(own_beams, count * link.antennas(), 0);
            std::fill_n(own_values, count, 0);
            return;
        }
        // White power alone prefers no direction: any beams do, so take those that cover the view.
        if (directed < 1e-6f * power)
            add_scaled(worker.pas.data(), 1e-6f * power / float(cells),
                       link.grid().weights().data(), cells);
        const float total = sum(worker.pas.data(), cells);
        for (float& value : worker.pas)
            value /= total;
        worker.form(info, total, own_beams, own_values);

        info.beam_count = limit;
        if (link.config().auto_beams && !std::isnan(info.noise_power))
            info.beam_count = beams_worth_training(
                own_values, limit, power * float(link.grid().active_antennas()),
                info.noise_power / float(link.config().mu.value_or(1)));
    });
}

} // namespace gr::ccm::dsp
