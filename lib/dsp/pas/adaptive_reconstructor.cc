// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/require.h"
#include "core/rows.h"
#include "core/workers.h"
#include "pas/locating_tools.h"
#include "pas/noise_survey.h"
#include "pas/snapshot_memory.h"
#include "users/user_map.h"

#include <gnuradio/ccm/dsp/adaptive_reconstructor.h>

namespace gr::ccm::dsp {

namespace {

// Empirical: see docs/method.md#constants.
//! The shares of the PAS that may lie outside the footprint, and outside the reported interval.
constexpr float footprint_excluded = 2e-3f;
constexpr float interval_excluded = 0.02f;
//! A measured covariance is taken for an average of this many snapshots per antenna.
constexpr int covariance_repeats = 64;

struct Worker : LocatingTools {
    explicit Worker(const Link& link)
        : LocatingTools(link),
          method(
              make_pas_estimator(link.locates_users() ? link.method() : Method::adaptive, *this)),
          periodogram(manifold(), link.config().memory),
          cold_state(method->blank_state()),
          whitened(link.antennas())
    {
    }

    //! Returns the white power. Without a \p state the fit starts anew.
    float fit(const Snapshots& snapshots, const float* support, PasState* state, float* pas)
    {
        periodogram.compute(snapshots);
        return method->estimate({ snapshots,
                                  periodogram,
                                  support,
                                  {},
                                  state ? *state : cold_state,
                                  state && snapshots.count > 1 },
                                pas);
    }

    std::unique_ptr<PasEstimator> method;
    Periodogram periodogram;
    PasState cold_state;
    Complexes whitened;
};

} // namespace

struct AdaptiveReconstructor::State {
    explicit State(const Link& settings)
        : link(settings),
          groups(link.users()),
          users(link),
          survey(link),
          separated(std::size_t(link.rows()) * link.antennas()),
          memory_limit(link.config().memory),
          workers(link)
    {
        workers.for_each(link.config().memory > 1, [&](Worker& worker, int) {
            for (int row = 0; row < link.rows(); ++row)
                memories.emplace_back(link.grid(), worker.method->blank_state(),
                                      link.config().memory);
        });
    }

    void describe(Worker& worker,
                  const float* pas,
                  const float* support,
                  const RowInfo& info,
                  Bearing& bearing) const
    {
        const DirectionGrid& grid = link.grid();
        locate_peak(grid, worker.periodogram.power(), support, worker.scratch.data(), bearing);
        const bool directed = sum(pas, grid.cells()) > info.white_power;
        const UserMap::Measurement measurement{ directed ? pas : support, bearing.peak_power,
                                                directed ? info.noise_power : 0,
                                                directed ? interval_excluded : 0 };
        describe_box(grid, users.measure(measurement, worker.scratch.data()), bearing);
    }

    void fit_row(Worker& worker, int row, const float* support, RowInfo& info, float* pas)
    {
        const cfloat* y = row_of(separated.data(), row, link.antennas());
        // On a plane the faint tails are too many to raise. In TDD the fading is the same.
        info.pas_doubt = link.grid().linear() && link.downlink_ratio() != 1;
        if (memories.empty()) {
            info.white_power = worker.fit({ y, 1, info.noise_power }, support, nullptr, pas);
            return;
        }
        SnapshotMemory& memory = memories[row];
        const Snapshots snapshots =
            memory.add(y, info.noise_power, memory_limit,
                       { worker.manifold(), worker.solver(), worker.scratch, worker.whitened });
        info.white_power = worker.fit(snapshots, support, &memory.state(), pas);
        info.pas_doubt /= float(snapshots.count);
        memory.remember(pas, info.white_power);
    }

    void fit_user(Worker& worker, int user, Rows rows, float* pas, Bearing* bearings)
    {
        const int cells = link.cells(), first = user * link.paths();
        const float* support = worker.separator.support_of_user(user);
        float peak_power = 0;
        for (int row = first; row < first + link.paths(); ++row) {
            float* row_pas = row_of(pas, row, cells);
            bearings[row] = {};
            if (!rows.info[row].valid) {
                std::fill_n(row_pas, cells, 0);
                continue;
            }
            fit_row(worker, row, support, rows.info[row], row_pas);
            describe(worker, row_pas, support, rows.info[row], bearings[row]);
            // Of this frame alone: the memory would hide that the user has gone.
            if (!memories.empty()) {
                worker.manifold().scan_power(row_of(separated.data(), row, link.antennas()),
                                             worker.scratch.data());
                multiply_by(worker.scratch.data(), support, cells);
                bearings[row].peak_power =
                    maximum(worker.scratch.data(), cells) / float(link.grid().active_antennas());
            }
            peak_power = std::max(peak_power, bearings[row].peak_power);
        }
        if (!link.config().tracking)
            return;
        const RowInfo total = sum_paths(rows.info + first, row_of(pas, first, cells), link.paths(),
                                        cells, worker.profile.data());
        add_scaled(worker.profile.data(), total.white_power / std::max(sum(support, cells), 1.0f),
                   support, cells);
        if (total.valid)
            users.observe(
                user, { worker.profile.data(), peak_power, total.noise_power, footprint_excluded },
                worker.scratch.data());
        else if (total.cause != no_cause)
            users.miss(user);
    }

    const Link link;
    PilotGroups groups;
    UserMap users;
    NoiseSurvey survey;
    Complexes separated;
    std::vector<SnapshotMemory> memories;
    std::atomic<int> memory_limit;
    Workers<Worker> workers;
};

AdaptiveReconstructor::AdaptiveReconstructor(const Link& link)
    : d_state(std::make_unique<State>(link))
{
}
AdaptiveReconstructor::~AdaptiveReconstructor() = default;

void AdaptiveReconstructor::process(Rows rows, const cfloat* ls, float* pas, Bearing* bearings)
{
    State& s = *d_state;
    s.survey.infer(s.workers, rows, ls);
    s.workers.for_each(s.groups.assign(rows, s.link.paths()), [&](Worker& worker, int group) {
        worker.separator.separate(s.groups[group], s.users.footprints(), rows, ls,
                                  s.separated.data());
        for (const int user : s.groups[group])
            s.fit_user(worker, user, rows, pas, bearings);
        for (const int user : s.groups[group]) {
            if (!s.users.ambiguous(s.groups[group], user))
                continue;
            discard_user(s.link, user, rows, bearings, pas, s.link.cells());
            for (int path = 0; path < s.link.paths() && !s.memories.empty(); ++path)
                s.memories[user * s.link.paths() + path].forget();
        }
    });
}

void AdaptiveReconstructor::fit(
    const cfloat* snapshots, int count, RowInfo& info, float* pas, Bearing& bearing)
{
    State& s = *d_state;
    const float* support = s.link.grid().weights().data();
    s.workers.for_each(1, [&](Worker& worker, int) {
        info.white_power = worker.fit({ snapshots, count, info.noise_power, covariance_repeats },
                                      support, nullptr, pas);
        s.describe(worker, pas, support, info, bearing);
    });
}

void AdaptiveReconstructor::set_memory(int frames)
{
    require_range("memory", frames, 1, d_state->link.config().memory);
    d_state->memory_limit = frames;
}

const std::vector<Footprint>& AdaptiveReconstructor::footprints() const
{
    return d_state->users.footprints();
}

void AdaptiveReconstructor::transfer(Archive& archive)
{
    d_state->users.transfer(archive);
    d_state->survey.transfer(archive);
    for (SnapshotMemory& memory : d_state->memories)
        memory.transfer(archive);
}

} // namespace gr::ccm::dsp
