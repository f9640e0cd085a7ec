// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/rows.h"
#include "core/workers.h"
#include "wideband/delay_search.h"
#include "wideband/subcarrier_grid.h"

#include <gnuradio/ccm/dsp/path_resolver.h>

namespace gr::ccm::dsp {

namespace {

//! Its responses are on the SubcarrierGrid.
struct Worker {
    Worker(const Link& link, int subcarriers)
        : search(link.antennas(), link.grid().active_antennas(), subcarriers, link.paths()),
          response(std::size_t(link.antennas()) * subcarriers),
          estimate(response),
          used(subcarriers),
          delays(link.paths())
    {
    }

    DelaySearch search;
    Complexes response, estimate;
    std::vector<char> used;
    Floats delays;
};

} // namespace

struct PathResolver::State {
    State(const Link& settings, const std::vector<int>& indices)
        : link(settings),
          grid(indices),
          count(int(indices.size())),
          size(link.antennas() * count),
          workers(link, grid.size)
    {
    }

    bool is_null(const cfloat* ls, int n) const
    {
        for (int m = 0; m < link.antennas(); ++m)
            if (const cfloat value = ls[m * count + n]; link.grid().active(m) && value != 0.0f &&
                                                        std::isfinite(value.real()) &&
                                                        std::isfinite(value.imag()))
                return false;
        return true;
    }

    bool load(Worker& worker, const cfloat* ls, RowInfo& info) const
    {
        for (int n = 0; n < count; ++n)
            worker.used[grid.places[n]] = !is_null(ls, n);
        for (int m = 0; m < link.antennas(); ++m)
            for (int n = 0; n < count && link.grid().active(m); ++n)
                worker.response[m * grid.size + grid.places[n]] =
                    worker.used[grid.places[n]] ? ls[m * count + n] : 0;
        info.valid =
            info.valid && info.pilot >= 0 &&
            usable_power(energy(worker.response.data(), int(worker.response.size())) / float(size));
        if (info.valid)
            worker.search.set_used(worker.used);
        return info.valid;
    }

    void store(const Worker& worker, cfloat* response) const
    {
        for (int m = 0; m < link.antennas(); ++m)
            for (int n = 0; n < count; ++n)
                response[m * count + n] = worker.estimate[m * grid.size + grid.places[n]];
    }

    const Link link;
    const SubcarrierGrid grid;
    const int count, size;
    Workers<Worker> workers;
};

PathResolver::PathResolver(const Link& link, int subcarriers)
    : PathResolver(link, in_order(subcarriers))
{
}

PathResolver::PathResolver(const Link& link, const std::vector<int>& indices)
    : d_state(std::make_unique<State>(link, indices))
{
}

PathResolver::~PathResolver() = default;

void PathResolver::resolve(
    Rows users, const cfloat* ls, RowInfo* rows, cfloat* gains, float* delays)
{
    State& s = *d_state;
    const int paths = s.link.paths(), antennas = s.link.antennas();
    s.workers.for_each(users.users, [&](Worker& worker, int user) {
        RowInfo& info = users.info[user];
        float* own_delays = row_of(delays, user, paths);
        cfloat* own_gains = row_of(gains, user, paths * antennas);
        std::fill_n(own_delays, paths, unknown);
        std::fill_n(own_gains, paths * antennas, 0);
        int count = 0;
        if (s.load(worker, row_of(ls, user, s.size), info)) {
            if (std::isnan(info.noise_power)) {
                info.noise_power = worker.search.noise_floor(worker.response.data());
                info.noise_source = noise_inferred;
            }
            count = worker.search.find(worker.response.data(), info.noise_power, own_delays);
            worker.search.fit(worker.response.data(), own_delays, count);
            std::copy_n(worker.search.gains(), count * antennas, own_gains);
            scale(own_delays, 1 / float(s.grid.step), count);
        }
        for (int path = 0; path < paths; ++path) {
            RowInfo& row = rows[user * paths + path] = info;
            row.valid = path < count;
            row.noise_power *= row.valid ? worker.search.noise_gain(path, count) : 1;
        }
    });
}

void PathResolver::combine(Rows users,
                           const cfloat* ls,
                           const RowInfo* rows,
                           const cfloat* gains,
                           const float* delays,
                           cfloat* response)
{
    State& s = *d_state;
    const int paths = s.link.paths(), antennas = s.link.antennas();
    const float active = float(s.link.grid().active_antennas());
    s.workers.for_each(users.users, [&](Worker& worker, int user) {
        RowInfo& info = users.info[user];
        const RowInfo* own_rows = row_of(rows, user, paths);
        const float* own_delays = row_of(delays, user, paths);
        cfloat* out = row_of(response, user, s.size);
        std::fill_n(out, s.size, 0);
        const int count = int(std::find_if(own_delays, own_delays + paths,
                                           [](float delay) { return !std::isfinite(delay); }) -
                              own_delays);
        info.valid = count > 0 && std::any_of(own_rows, own_rows + count,
                                              [](const RowInfo& row) { return row.valid; });
        if (!s.load(worker, row_of(ls, user, s.size), info))
            return;

        for (int path = 0; path < count; ++path)
            worker.delays[path] = own_delays[path] * float(s.grid.step);
        const float left = worker.search.fit(worker.response.data(), worker.delays.data(), count);
        const int used = worker.search.used_count(), size = int(worker.estimate.size());
        cfloat* estimate = worker.estimate.data();
        std::fill_n(estimate, size, 0);
        info.noise_power = own_rows->noise_power / worker.search.noise_gain(0, count);
        info.noise_source = own_rows->noise_source;
        float error = 0;
        for (int path = 0; path < count; ++path) {
            if (!own_rows[path].valid)
                continue;
            const cfloat* path_gains = row_of(gains, user * paths + path, antennas);
            worker.search.add_path(path_gains, worker.delays[path], 1, estimate);
            // The inverse of predicted_nmse(). Every path carries the user's whole interference.
            const float share = own_rows[path].predicted_nmse,
                        power = energy(path_gains, antennas) / active;
            const float own = (share * power - info.interference_power) / (1 - share);
            error += own > 0 && std::isfinite(own) ? own : 0;
        }
        // On a shared pilot the rest cannot be told from the other users' rest.
        const bool alone = users.has_pilot_alone(user);
        const float dimensions = active * float(used - count);
        const float kept = left > 0 ? std::max(0.0f, 1 - (dimensions + 2 * std::sqrt(dimensions)) *
                                                             info.noise_power / left)
                                    : 0;
        if (alone)
            add_scaled(estimate, kept, worker.search.residual(), size);
        s.store(worker, out);
        error += kept * (alone ? dimensions * info.noise_power : left) / (active * float(used));
        info.predicted_nmse =
            predicted_nmse(error, energy(estimate, size) / (active * float(used)), info);
    });
}

} // namespace gr::ccm::dsp
