// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/rows.h"
#include "core/workers.h"
#include "users/user_model.h"
#include "wideband/delay_search.h"
#include "wideband/joint_filter.h"
#include "wideband/misfit_guard.h"
#include "wideband/missed_paths.h"
#include "wideband/residue_filter.h"
#include "wideband/subcarrier_grid.h"

#include <gnuradio/ccm/dsp/path_resolver.h>

namespace gr::ccm::dsp {

namespace {

//! Of a user's frame, and of its memory.
constexpr int most_values = 1 << 23, most_remembered = 1 << 24;
//! A frame that has this share of its power beside the paths of the last ones is of another place.
constexpr float jump_share = 0.15f;

int frames_of(const Link& link, int subcarriers)
{
    return link.locates_users() ? std::clamp(most_remembered / link.antennas() / subcarriers, 1,
                                             link.config().memory)
                                : 1;
}

using Memory = learnt::ResponseMemory;

//! Its responses are on the SubcarrierGrid.
struct Worker {
    Worker(const Link& link, int subcarriers)
        : search(link.antennas(),
                 link.grid().active_antennas(),
                 subcarriers,
                 link.paths(),
                 frames_of(link, subcarriers)),
          guard(link.antennas(), link.grid().active_antennas(), subcarriers),
          response(std::size_t(link.antennas()) * subcarriers),
          estimate(response),
          gains(link.paths() * link.antennas()),
          used(subcarriers),
          delays(link.paths())
    {
    }

    DelaySearch search;
    MisfitGuard guard;
    std::optional<ResidueFilter> filter; //!< made when first needed
    std::optional<JointFilter> joint;
    Complexes response, estimate, gains;
    std::vector<char> used;
    Floats delays;
};

} // namespace

struct PathResolver::State {
    State(const Link& settings, const std::vector<int>& indices, SharedUserModels shared)
        : link(settings),
          grid(indices),
          count(int(indices.size())),
          size(link.antennas() * count),
          workers(link, grid.size),
          models(shared ? shared : std::make_shared<learnt::UserModels>(link))
    {
        require(link.antennas() * grid.size <= most_values, link.antennas(), " antennas by ",
                grid.size, " subcarriers would take minutes: split the band into parts");
        const int frames = frames_of(link, grid.size);
        require_memory(frames > 1 ? 8.0 * frames * link.users() * link.antennas() * grid.size : 0,
                       "use fewer users or a shorter memory");
    }

    int kept_frames() const { return std::min(frames_of(link, grid.size), models->memory()); }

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

    //! Returns the frames to fit, with the worker's response as the newest.
    Memory& remember(Worker& worker, int user, const RowInfo& info)
    {
        const int capacity = kept_frames(), length = int(worker.response.size());
        Memory& memory = (*models)[user].delay_memory;
        memory.responses.resize(std::size_t(frames_of(link, grid.size)) * length);
        memory.delays.resize(link.paths());
        memory.powers.resize(link.paths());
        memory.frames = memory.used == worker.used ? std::min(memory.frames, capacity - 1) : 0;
        memory.used = worker.used;
        if (memory.frames > 0)
            follow(worker, memory, info.noise_power);
        const auto first = memory.responses.begin();
        std::copy_backward(first, first + memory.frames * length,
                           first + (memory.frames + 1) * length);
        std::copy(worker.response.begin(), worker.response.end(), first);
        memory.noise_power += (info.noise_power - memory.noise_power) / float(++memory.frames);
        return memory;
    }

    void follow(Worker& worker, Memory& memory, float noise_power) const
    {
        DelaySearch& search = worker.search;
        const cfloat* response = worker.response.data();
        const double late =
            search.lateness(response, memory.delays.data(), memory.powers.data(), memory.paths);
        const float unmoved = search.fit(response, memory.delays.data(), memory.paths);
        for (int path = 0; path < memory.paths; ++path)
            memory.delays[path] += float(late);
        const float left = search.fit(response, memory.delays.data(), memory.paths);
        const float values = float(link.grid().active_antennas() * search.used_count()),
                    power = energy(response, int(worker.response.size()));
        if (left - (values + 4 * std::sqrt(values)) * noise_power > jump_share * power ||
            noise_power > 4 * memory.noise_power || memory.noise_power > 4 * noise_power)
            memory.frames = 0;
        for (int frame = 0; frame < memory.frames && unmoved - left > 4 * noise_power; ++frame)
            search.shift(late, row_of(memory.responses.data(), frame, int(worker.response.size())));
    }

    const Link link;
    const SubcarrierGrid grid;
    const int count, size;
    Workers<Worker> workers;
    const SharedUserModels models;
};

PathResolver::PathResolver(const Link& link, int subcarriers)
    : PathResolver(link, in_order(subcarriers))
{
}

PathResolver::PathResolver(const Link& link,
                           const std::vector<int>& indices,
                           SharedUserModels models)
    : d_state(std::make_unique<State>(link, indices, models))
{
}

PathResolver::~PathResolver() = default;

void PathResolver::resolve(
    Rows users, const cfloat* ls, RowInfo* rows, cfloat* gains, float* delays)
{
    resolve(users, ls, rows, gains, delays, nullptr);
}

void PathResolver::resolve(
    Rows users, const cfloat* ls, RowInfo* rows, cfloat* gains, float* delays, cfloat* earlier)
{
    State& s = *d_state;
    const int paths = s.link.paths(), antennas = s.link.antennas(),
              kept = s.link.config().memory - 1;
    s.workers.for_each(users.users, [&](Worker& worker, int user) {
        RowInfo& info = users.info[user];
        float* own_delays = row_of(delays, user, paths);
        cfloat* own_gains = row_of(gains, user, paths * antennas);
        std::fill_n(own_delays, paths, unknown);
        std::fill_n(own_gains, paths * antennas, 0);
        if (earlier)
            std::fill_n(row_of(earlier, user, paths * kept * antennas), paths * kept * antennas, 0);
        int count = 0;
        if (s.load(worker, row_of(ls, user, s.size), info)) {
            info.misfit_share = 0;
            const bool inferred = std::isnan(info.noise_power);
            if (inferred)
                count = worker.guard.infer_noise(worker.search, worker.response.data(), worker.used,
                                                 own_delays, info);
            Memory* memory = earlier && s.kept_frames() > 1 && users.has_pilot_alone(user)
                                 ? &s.remember(worker, user, info)
                                 : nullptr;
            const int frames = memory ? memory->frames : 1;
            const cfloat* responses = memory ? memory->responses.data() : worker.response.data();
            worker.search.set_frames(frames);
            if (memory || !inferred)
                count = worker.search.find(
                    responses, memory ? memory->noise_power : info.noise_power, own_delays);
            std::fill(own_delays + count, own_delays + paths, unknown);
            worker.search.set_frames(1);
            (*s.models)[user].delay_memory.frames *= memory != nullptr;
            for (int path = 0; path < count; ++path) {
                const cfloat* found = row_of(worker.search.gains(), path, frames * antennas);
                std::copy_n(found, antennas, row_of(own_gains, path, antennas));
                if (!memory)
                    continue;
                std::copy_n(found + antennas, (frames - 1) * antennas,
                            row_of(earlier, user * paths + path, kept * antennas));
                memory->delays[path] = own_delays[path];
                memory->powers[path] = energy(found, frames * antennas);
                memory->paths = count;
            }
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
    combine(users, ls, rows, gains, delays, nullptr, response);
}

void PathResolver::combine(Rows users,
                           const cfloat* ls,
                           const RowInfo* rows,
                           const cfloat* gains,
                           const float* delays,
                           const float* pas,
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
        info.noise_power = own_rows->noise_power / worker.search.noise_gain(0, count);
        info.noise_source = own_rows->noise_source;
        float error = 0;
        for (int path = 0; path < count; ++path) {
            cfloat* path_gains = row_of(worker.gains.data(), path, antennas);
            std::fill_n(path_gains, antennas, 0);
            if (!own_rows[path].valid)
                continue;
            std::copy_n(row_of(gains, user * paths + path, antennas), antennas, path_gains);
            // The inverse of predicted_nmse(). Every path carries the user's whole interference.
            const float share = own_rows[path].predicted_nmse,
                        power = energy(path_gains, antennas) / active;
            const float own = (share * power - info.interference_power) / (1 - share);
            // Paths that lie close share much of their noise, which cancels in their sum.
            error += own > 0 && std::isfinite(own)
                         ? own / (worker.search.noise_gain(path, count) * float(used))
                         : 0;
        }
        const float values = active * float(used), dimensions = active * float(used - count);
        std::copy_n(worker.search.residual(), size, estimate);
        if (pas && count > 1 && s.kept_frames() > 1 && users.has_pilot_alone(user)) {
            if (!worker.joint)
                worker.joint.emplace(s.link);
            worker.joint->refine(worker.search.overlaps(count), worker.search.gains(), own_rows,
                                 row_of(pas, user, paths * s.link.cells()), info.noise_power,
                                 worker.gains.data());
        }
        if (users.has_pilot_alone(user)) {
            if (!worker.filter)
                worker.filter.emplace(s.link, s.grid.size);
            const float crowded = crowded_share(worker.delays.data(), count, s.grid.size);
            const float missed =
                missed_energy(worker.search, worker.delays.data(), count, crowded, info) / values;
            error *= 1 + delay_error * crowded;
            error += worker.filter->filter(estimate, used, dimensions / values, missed,
                                           info.noise_power) /
                     values;
            for (int n = 0; n < s.grid.size && used < s.grid.size; ++n)
                for (int m = 0; m < antennas && !worker.used[n]; ++m)
                    estimate[m * s.grid.size + n] = 0;
        } else {
            // On a shared pilot the rest cannot be told from the other users' rest.
            std::fill_n(estimate, size, 0);
            error +=
                std::max(left - (dimensions + 2 * std::sqrt(dimensions)) * info.noise_power, 0.0f) /
                values;
        }
        worker.search.add_paths(worker.gains.data(), count, 1, estimate);
        if (users.has_pilot_alone(user) && s.link.locates_users())
            error =
                worker.guard.restore(worker.response.data(), worker.used, error, info, estimate);
        s.store(worker, out);
        info.predicted_nmse =
            predicted_nmse(error, energy(estimate, size) / (active * float(used)), info);
    });
}

void PathResolver::transfer(Archive& archive) { d_state->models->transfer(archive); }

} // namespace gr::ccm::dsp
