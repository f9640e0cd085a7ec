// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/rows.h"
#include "core/workers.h"
#include "pas/locating_tools.h"
#include "pas/noise_survey.h"
#include "users/bin_window.h"
#include "users/user_model.h"

#include <gnuradio/ccm/dsp/angle_estimator.h>

namespace gr::ccm::dsp {

namespace {

//! A periodogram's sidelobes hold about this share of the power, wherever the user is.
constexpr float footprint_excluded = 0.02f;
//! Beam powers below this many times the noise do not count towards a footprint: e⁻⁴ is 2%.
constexpr float noise_gate = 4;

struct Worker : LocatingTools {
    explicit Worker(const Link& link)
        : LocatingTools(link),
          power(link.cells()),
          owned(link.cells()),
          mask(link.cells())
    {
    }

    Floats power, owned, mask;
};

} // namespace

struct AngleEstimator::State {
    State(const Link& settings, SharedUserModels shared)
        : link(settings),
          window(link.grid(), link.kappa()),
          groups(link.users()),
          models(shared ? shared : std::make_shared<learnt::UserModels>(link)),
          survey(link),
          workers(link)
    {
    }

    void locate(
        Worker& worker, const cfloat* y, const float* support, bool shared, Bearing& bearing) const
    {
        const DirectionGrid& grid = link.grid();
        const int cells = grid.cells();
        worker.manifold().scan_power(y, worker.power.data());
        // Alone on a lattice, a user's window may take bins beyond the horizon: they hold its
        // sidelobes.
        const float* searched = worker.power.data();
        if (shared || grid.layout() == DirectionGrid::Layout::irregular) {
            for (int g = 0; g < cells; ++g)
                worker.owned[g] = worker.power[g] * float(support[g] > 0);
            searched = worker.owned.data();
        }
        const int anchor = window.search(searched, worker.scratch.data());
        const float active = float(grid.active_antennas()), bins = float(window.offsets().size());

        // On a ULA the rotation ψ is refined between cells.
        const bool line = grid.layout() == DirectionGrid::Layout::uniform_line && bins < active;
        const double rotation =
            line ? refine_peak(grid, worker.scratch.data(), anchor)[1] - anchor : 0;
        bearing.window_cell = float(anchor + std::clamp(rotation, -0.49, 0.49));
        describe_box(grid, window.box(bearing.window_cell, true), bearing);

        window.cover(anchor, true, worker.mask.data());
        multiply_by(worker.mask.data(), support, cells);
        locate_peak(grid, worker.power.data(),
                    sum(worker.mask.data(), cells) > 0 ? worker.mask.data() : support,
                    worker.scratch.data(), bearing);
    }

    void locate_user(Worker& worker,
                     int user,
                     bool shared,
                     Rows rows,
                     const cfloat* separated,
                     Bearing* bearings)
    {
        const int cells = link.cells();
        const bool tracking = link.config().tracking;
        const float* support = worker.separator.support_of_user(user);
        const float active = float(link.grid().active_antennas());
        learnt::UserModel::Spectrum spectrum{ worker.profile.data(), 0, unknown,
                                              footprint_excluded };
        if (tracking)
            std::fill(worker.profile.begin(), worker.profile.end(), 0);
        for (int row = user * link.paths(); row < (user + 1) * link.paths(); ++row) {
            RowInfo& info = rows.info[row];
            bearings[row] = {};
            if (!info.valid)
                continue;
            locate(worker, row_of(separated, row, link.antennas()), support, shared, bearings[row]);
            if (link.traits().filter == Filter::none && !link.uses_covariance())
                info.predicted_nmse = predicted_unshrunk_nmse(
                    info.noise_power,
                    energy(row_of(separated, row, link.antennas()), link.antennas()) / active,
                    active, info);
            if (!tracking)
                continue;
            spectrum.peak_power = std::max(spectrum.peak_power, bearings[row].peak_power);
            spectrum.noise_power = std::fmin(spectrum.noise_power, info.noise_power);
            const float gate = noise_gate * active * info.noise_power;
            const float to_pas = 1 / (active * active * float(link.grid().cells_per_bin()));
            if (link.traits().has(MethodTraits::window_footprint))
                add_scaled(worker.profile.data(), to_pas * active * bearings[row].peak_power,
                           worker.mask.data(), cells);
            for (int g = 0; g < cells; ++g)
                worker.profile[g] += support[g] * to_pas * std::max(worker.power[g] - gate, 0.0f);
        }
        if (!std::isnan(spectrum.noise_power))
            (*models)[user].update(spectrum, worker.scratch.data());
        else if (tracking && rows.info[user * link.paths()].cause != no_cause)
            (*models)[user].miss();
    }

    const Link link;
    const BinWindow window;
    PilotGroups groups;
    const SharedUserModels models;
    NoiseSurvey survey;
    Workers<Worker> workers;
};

AngleEstimator::AngleEstimator(const Link& link, SharedUserModels models)
    : d_state(std::make_unique<State>(link, models))
{
}
AngleEstimator::~AngleEstimator() = default;

void AngleEstimator::process(Rows rows, const cfloat* ls, Bearing* bearings, cfloat* separated)
{
    State& s = *d_state;
    s.survey.infer(s.workers, rows, ls);
    s.workers.for_each(s.groups.assign(rows, s.link.paths()), [&](Worker& worker, int group) {
        const auto members = s.groups[group];
        worker.separator.separate(members, *s.models, rows, ls, separated);
        for (const int user : members)
            s.locate_user(worker, user, members.shared(), rows, separated, bearings);
        for (const int user : members)
            if (s.models->is_ambiguous(members, user))
                discard_user(s.link, user, rows, bearings, separated, s.link.antennas());
    });
}

const std::vector<Footprint>& AngleEstimator::footprints() const
{
    return d_state->models->footprints();
}

void AngleEstimator::transfer(Archive& archive)
{
    d_state->models->transfer(archive);
    d_state->survey.transfer(archive);
}

} // namespace gr::ccm::dsp
