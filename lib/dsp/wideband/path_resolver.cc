// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/require.h"
#include "core/rows.h"
#include "core/workers.h"
#include "wideband/delay_search.h"

#include <gnuradio/ccm/dsp/path_resolver.h>

namespace gr::ccm::dsp {

namespace {

struct Worker {
    Worker(const Link& link, int subcarriers)
        : search(link.antennas(), link.grid().active_antennas(), subcarriers, link.paths()),
          response(std::size_t(link.antennas()) * subcarriers)
    {
    }

    DelaySearch search;
    Complexes response;
};

} // namespace

struct PathResolver::State {
    State(const Link& settings, int count)
        : link(settings),
          subcarriers(count),
          size(link.antennas() * count),
          workers(link, count)
    {
    }

    bool load(Worker& worker, const cfloat* ls, RowInfo& info) const
    {
        std::copy_n(ls, size, worker.response.begin());
        for (int m = 0; m < link.antennas(); ++m)
            if (!link.grid().active(m))
                std::fill_n(row_of(worker.response.data(), m, subcarriers), subcarriers, 0);
        info.valid = info.valid && info.pilot >= 0 &&
                     usable_power(energy(worker.response.data(), size) / float(size));
        return info.valid;
    }

    const Link link;
    const int subcarriers, size;
    Workers<Worker> workers;
};

PathResolver::PathResolver(const Link& link, int subcarriers)
{
    require_range("subcarriers", subcarriers, 2, max_subcarriers);
    d_state = std::make_unique<State>(link, subcarriers);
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

        const float left = worker.search.fit(worker.response.data(), own_delays, count);
        info.noise_power = own_rows->noise_power / worker.search.noise_gain(0, count);
        info.noise_source = own_rows->noise_source;
        float error = 0;
        for (int path = 0; path < count; ++path) {
            if (!own_rows[path].valid)
                continue;
            const cfloat* path_gains = row_of(gains, user * paths + path, antennas);
            worker.search.add_path(path_gains, own_delays[path], 1, out);
            // The inverse of predicted_nmse(). Every path carries the user's whole interference.
            const float share = own_rows[path].predicted_nmse,
                        power = energy(path_gains, antennas) / active;
            const float own = (share * power - info.interference_power) / (1 - share);
            error += own > 0 && std::isfinite(own) ? own : 0;
        }
        // On a shared pilot the rest cannot be told from the other users' rest.
        const bool alone = users.has_pilot_alone(user);
        const float dimensions = active * float(s.subcarriers - count);
        const float kept = left > 0 ? std::max(0.0f, 1 - (dimensions + 2 * std::sqrt(dimensions)) *
                                                             info.noise_power / left)
                                    : 0;
        if (alone)
            add_scaled(out, kept, worker.search.residual(), s.size);
        error +=
            kept * (alone ? dimensions * info.noise_power : left) / (active * float(s.subcarriers));
        info.predicted_nmse =
            predicted_nmse(error, energy(out, s.size) / (active * float(s.subcarriers)), info);
    });
}

} // namespace gr::ccm::dsp
