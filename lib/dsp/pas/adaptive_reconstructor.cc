// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/rows.h"
#include "core/workers.h"
#include "pas/noise_survey.h"
#include "pas/row_fitter.h"
#include "users/user_model.h"

#include <gnuradio/ccm/dsp/adaptive_reconstructor.h>

namespace gr::ccm::dsp {

namespace {

// Empirical: see docs/method.md#constants.
//! The shares of the PAS that may lie outside the footprint, and outside the reported interval.
constexpr float footprint_excluded = 2e-3f;
constexpr float interval_excluded = 0.02f;
//! A measured covariance is taken for an average of this many snapshots per antenna.
constexpr int covariance_repeats = 64;

using Worker = RowFitter;
using learnt::UserModel;

} // namespace

struct AdaptiveReconstructor::State {
    State(const Link& settings, SharedUserModels shared)
        : link(settings),
          groups(link.users()),
          models(shared ? shared : std::make_shared<learnt::UserModels>(link)),
          survey(link.sites()),
          plane(std::size_t(link.rows()) * link.sites().antennas()),
          slanted(link.slants() > 1 ? 3 * plane : 0),
          separated(link.slants() * plane),
          second_rows(link.rows()),
          workers(link)
    {
        workers.for_each(remembers(), [&](Worker& worker, int) {
            const SnapshotMemory blank(link.sites().grid(), worker.method->blank_state(),
                                       link.config().memory, link.slants());
            for (int user = 0; user < link.users(); ++user) {
                (*models)[user].path_memories = std::vector(link.paths(), blank);
                (*models)[user].place_memory.emplace(blank);
            }
        });
    }

    bool remembers() const { return link.config().memory > 1; }

    void describe(Worker& worker,
                  const float* pas,
                  const float* support,
                  const RowInfo& info,
                  Bearing& bearing) const
    {
        const DirectionGrid& grid = link.sites().grid();
        locate_peak(grid, worker.periodogram.power(), support, worker.scratch.data(), bearing);
        const bool directed = sum(pas, grid.cells()) > info.white_power;
        const UserModel::Spectrum spectrum{ directed ? pas : support, bearing.peak_power,
                                            directed ? info.noise_power : 0,
                                            directed ? interval_excluded : 0 };
        describe_box(grid, UserModel::measure(grid, spectrum, worker.scratch.data()), bearing);
    }

    //! Into three planes [row][site]: one for each slant, and one for each row's stronger slant.
    void sort_by_slant(Worker& worker, Rows rows, const cfloat* ls)
    {
        const int sites = worker.ports.sites();
        worker.ports.turn_to({});
        for (int row = 0; row < rows.users * link.paths(); ++row) {
            load_row(link.grid(), row_of(ls, row, link.antennas()), rows.info[row],
                     worker.row.data());
            const cfloat *first = worker.frames.data(), *second = first + sites;
            worker.ports.split(worker.row.data(), worker.frames.data());
            cfloat* out = row_of(slanted.data(), row, sites);
            for (const cfloat* part :
                 { first, second, energy(first, sites) > energy(second, sites) ? first : second })
                std::copy_n(part, sites, std::exchange(out, out + plane));
        }
    }

    void separate(Worker& worker, PilotGroups::Members members, Rows rows, const cfloat* ls)
    {
        if (link.slants() == 1)
            return worker.separator.separate(members, *models, rows, ls, separated.data());
        const auto for_rows = [&](const auto& action) {
            for (const int user : members)
                for (int row = user * link.paths(); row < (user + 1) * link.paths(); ++row)
                    action(rows.info[row], second_rows[row]);
        };
        for_rows([](RowInfo& own, RowInfo& second) { second = own; });
        worker.separator.separate(members, *models, rows, slanted.data(), separated.data());
        worker.separator.separate(members, *models, { second_rows.data(), rows.users },
                                  &slanted[plane], &separated[plane]);
        // One slant may hear nothing.
        for_rows([](RowInfo& own, RowInfo& second) { own.valid |= second.valid; });
    }

    //! Puts the row, focused, at the start of the worker's frames.
    void focus(Worker& worker, int row, RowInfo& info)
    {
        const int sites = worker.ports.sites();
        for (int slant = 0; slant < link.slants(); ++slant)
            std::copy_n(row_of(&separated[slant * plane], row, sites), sites,
                        &worker.frames[slant * sites]);
        info.range_m = unknown;
        info.stokes_1 = info.stokes_2 = info.stokes_3 = 0;
        worker.ports.turn_to(info);
        if (!worker.focus)
            return;
        worker.ports.join(worker.frames.data(), worker.row.data());
        worker.focus->find(worker.row.data(), 1, info);
        worker.ports.turn_to(info);
        worker.ports.split(worker.row.data(), worker.frames.data());
    }

    //! How many frames a wideband user has been where it is, as its strongest path shows.
    int frames_in_place(Worker& worker, int user, Rows rows)
    {
        const int sites = worker.ports.sites();
        int strongest = user * link.paths();
        float most = 0;
        for (int row = strongest; row < (user + 1) * link.paths(); ++row) {
            float power = 0;
            for (int slant = 0; slant < link.slants() && rows.info[row].valid; ++slant)
                power += energy(row_of(&separated[slant * plane], row, sites), sites);
            strongest = std::exchange(most, std::max(most, power)) < power ? row : strongest;
        }
        RowInfo info = rows.info[strongest];
        focus(worker, strongest, info);
        const Snapshots kept = (*models)[user].place_memory->add(
            worker.frames.data(), info.noise_power, models->memory(), worker.memory_tools());
        return kept.count / link.slants();
    }

    //! Adds the frames that a PathResolver remembers to the worker's, and returns their count.
    int recall(Worker& worker, int row, int most) const
    {
        const int antennas = link.antennas(), capacity = link.config().memory - 1;
        int count = 0;
        for (; count < most; ++count) {
            const cfloat* frame = row_of(earlier, row * capacity + count, antennas);
            if (!usable_power(energy(frame, antennas)))
                break;
            worker.ports.split(frame, row_of(worker.frames.data(), count + 1, antennas));
        }
        return count;
    }

    void
    fit_row(Worker& worker, int row, int in_place, const float* support, RowInfo& info, float* pas)
    {
        focus(worker, row, info);
        const int recalled = recall(worker, row, in_place - 1);
        Snapshots snapshots{ worker.frames.data(), (1 + recalled) * link.slants(),
                             info.noise_power };
        SnapshotMemory* memory =
            remembers() ? &(*models)[row / link.paths()].path_memories[row % link.paths()]
                        : nullptr;
        // A wideband user's earlier frames have come with this one's paths.
        if (in_place)
            std::exchange(memory, nullptr)->forget();
        if (memory)
            snapshots = memory->add(snapshots.data, info.noise_power, models->memory(),
                                    worker.memory_tools());
        info.white_power = worker.fit(snapshots, support, memory ? &memory->state() : nullptr, pas);
        if (memory)
            memory->remember(pas, info.white_power);
        const int frames = snapshots.count / link.slants();
        // In TDD the fading is the same.
        info.pas_doubt =
            float(link.downlink_ratio() != 1 && (link.grid().linear() || link.grid().upright())) /
            float(frames);
        if (link.slants() > 1)
            measure_polarisation(snapshots.data, frames, link.sites().grid(), info);
    }

    //! Of this frame alone: a memory would hide that the user has gone.
    float newest_peak(Worker& worker, const float* support) const
    {
        float peak = 0;
        for (int slant = 0; slant < link.slants(); ++slant) {
            worker.manifold().scan_power(&worker.frames[slant * worker.ports.sites()],
                                         worker.scratch.data());
            multiply_by(worker.scratch.data(), support, link.cells());
            peak += maximum(worker.scratch.data(), link.cells());
        }
        return peak / float(link.grid().active_antennas());
    }

    void fit_user(Worker& worker, int user, bool alone, Rows rows, float* pas, Bearing* bearings)
    {
        UserModel& model = (*models)[user];
        const int cells = link.cells(), first = user * link.paths();
        const float* support = worker.separator.support_of_user(user);
        const bool recalls = earlier && alone && remembers() && rows.info[first].valid;
        const int in_place = recalls ? frames_in_place(worker, user, rows) : 0;
        float peak_power = 0;
        for (int row = first; row < first + link.paths(); ++row) {
            float* row_pas = row_of(pas, row, cells);
            bearings[row] = {};
            if (!rows.info[row].valid) {
                std::fill_n(row_pas, cells, 0);
                continue;
            }
            fit_row(worker, row, in_place, support, rows.info[row], row_pas);
            describe(worker, row_pas, support, rows.info[row], bearings[row]);
            if (remembers())
                bearings[row].peak_power = newest_peak(worker, support);
            peak_power = std::max(peak_power, bearings[row].peak_power);
        }
        if (!link.config().tracking && !recalls)
            return;
        const RowInfo total = sum_paths(rows.info + first, row_of(pas, first, cells), link.paths(),
                                        cells, worker.profile.data());
        if (recalls)
            model.place_memory->remember(worker.profile.data(), total.white_power);
        if (!link.config().tracking)
            return;
        add_scaled(worker.profile.data(), total.white_power / std::max(sum(support, cells), 1.0f),
                   support, cells);
        if (total.valid)
            model.update({ worker.profile.data(), peak_power, total.noise_power, footprint_excluded,
                           total.range_m },
                         worker.scratch.data());
        else if (total.cause != no_cause)
            model.miss();
    }

    const Link link;
    PilotGroups groups;
    const SharedUserModels models;
    NoiseSurvey survey;
    const std::size_t plane;
    Complexes slanted, separated; //!< [slant][row][site]
    std::vector<RowInfo> second_rows;
    const cfloat* earlier = nullptr;
    Workers<Worker> workers;
};

AdaptiveReconstructor::AdaptiveReconstructor(const Link& link, SharedUserModels models)
    : d_state(std::make_unique<State>(link, models))
{
}
AdaptiveReconstructor::~AdaptiveReconstructor() = default;

void AdaptiveReconstructor::process(Rows rows, const cfloat* ls, float* pas, Bearing* bearings)
{
    process(rows, ls, nullptr, pas, bearings);
}

void AdaptiveReconstructor::process(
    Rows rows, const cfloat* ls, const cfloat* earlier, float* pas, Bearing* bearings)
{
    State& s = *d_state;
    s.earlier = earlier;
    s.workers.for_each(s.link.slants() > 1,
                       [&](Worker& worker, int) { s.sort_by_slant(worker, rows, ls); });
    s.survey.infer(s.workers, rows, s.link.slants() > 1 ? &s.slanted[2 * s.plane] : ls);
    s.workers.for_each(s.groups.assign(rows, s.link.paths()), [&](Worker& worker, int group) {
        s.separate(worker, s.groups[group], rows, ls);
        for (const int user : s.groups[group])
            s.fit_user(worker, user, !s.groups[group].shared(), rows, pas, bearings);
        for (const int user : s.groups[group]) {
            if (!s.models->is_ambiguous(s.groups[group], user))
                continue;
            discard_user(s.link, user, rows, bearings, pas, s.link.cells());
            for (SnapshotMemory& memory : (*s.models)[user].path_memories)
                memory.forget();
        }
    });
}

void AdaptiveReconstructor::fit(
    const cfloat* snapshots, int count, RowInfo& info, float* pas, Bearing& bearing)
{
    State& s = *d_state;
    const float* support = s.link.grid().weights().data();
    s.workers.for_each(1, [&](Worker& worker, int) {
        const int antennas = s.link.antennas();
        worker.frames.resize(std::max(worker.frames.size(), std::size_t(count) * antennas));
        if (worker.focus)
            worker.focus->find(snapshots, count, info);
        worker.ports.turn_to(info);
        for (int t = 0; t < count; ++t)
            worker.ports.split(row_of(snapshots, t, antennas),
                               row_of(worker.frames.data(), t, antennas));
        info.white_power = worker.fit(
            { worker.frames.data(), count * s.link.slants(), info.noise_power, covariance_repeats },
            support, nullptr, pas);
        if (s.link.slants() > 1)
            measure_polarisation(worker.frames.data(), count, s.link.sites().grid(), info);
        s.describe(worker, pas, support, info, bearing);
    });
}

void AdaptiveReconstructor::set_memory(int frames) { d_state->models->set_memory(frames); }

const std::vector<Footprint>& AdaptiveReconstructor::footprints() const
{
    return d_state->models->footprints();
}

void AdaptiveReconstructor::transfer(Archive& archive)
{
    d_state->models->transfer(archive);
    d_state->survey.transfer(archive);
}

} // namespace gr::ccm::dsp
