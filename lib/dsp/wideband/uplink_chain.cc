// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/geometry.h"
#include "core/require.h"
#include "core/rows.h"
#include "users/user_model.h"

#include <gnuradio/ccm/dsp/adaptive_reconstructor.h>
#include <gnuradio/ccm/dsp/angle_estimator.h>
#include <gnuradio/ccm/dsp/path_resolver.h>
#include <gnuradio/ccm/dsp/sparse_filter.h>
#include <gnuradio/ccm/dsp/uplink_chain.h>
#include <gnuradio/ccm/dsp/uplink_mmse.h>
#include <gnuradio/ccm/dsp/window_reconstructor.h>

namespace gr::ccm::dsp {

namespace {

/*!
 * A wave at \p ratio times the link's carrier looks like one whose direction cosines along a line
 * or plane are larger by that ratio. On any other array it keeps its direction.
 */
void steer_at(const DirectionGrid& grid, double ratio, float& azimuth_deg, float& elevation_deg)
{
    const Vec3 seen = towards(azimuth_deg * degree, elevation_deg * degree);
    GridPoint point{};
    for (int i = grid.linear(); i < 2; ++i)
        point[i] =
            grid.axis(i).cells / 2 + dot(seen, grid.axis(i).unit) / (ratio * grid.axis(i).step);
    const Vec3 real = normalised(grid.direction(point));
    azimuth_deg = float(std::atan2(real[1], real[0]) / degree);
    elevation_deg = float(std::asin(std::clamp(real[2], -1.0, 1.0)) / degree);
}

void correct_bearing(const Link& link, const RowInfo& row, Bearing& bearing)
{
    const DirectionGrid& grid = link.sites().grid();
    const double ratio = 1 + row.centre_hz / link.config().uplink_hz;
    if (!row.coherent)
        bearing = { unknown,
                    unknown,
                    unknown,
                    unknown,
                    unknown,
                    unknown,
                    bearing.peak_power,
                    bearing.window_cell };
    if (ratio == 1 || !(ratio > 0) || grid.spherical())
        return;
    steer_at(grid, ratio, bearing.azimuth_deg, bearing.elevation_deg);
    steer_at(grid, ratio, bearing.azimuth_low_deg, bearing.elevation_low_deg);
    steer_at(grid, ratio, bearing.azimuth_high_deg, bearing.elevation_high_deg);
}

} // namespace

struct UplinkChain::State {
    State(const Link& settings, const std::vector<int>& subcarriers)
        : link(settings),
          models(std::make_shared<learnt::UserModels>(link))
    {
        if (subcarriers.size() > 1) {
            resolver.emplace(link, subcarriers, models);
            gains.resize(std::size_t(link.rows()) * link.antennas());
            estimated_gains.resize(gains.size());
            earlier_gains.resize(link.locates_users() * gains.size() * (link.config().memory - 1));
            total_pas.resize(link.cells());
        }
        require(subcarriers.size() != 1 || link.paths() == 1,
                "one subcarrier cannot be split into paths: give the link paths = 1");
        if (link.uses_covariance())
            mmse.emplace(link);
        if (link.locates_users()) {
            adaptive.emplace(link, models);
            return;
        }
        angles.emplace(link, models);
        windowed.emplace(link);
        if (link.traits().filter != Filter::none) {
            filter.emplace(link);
            separated.resize(std::size_t(link.rows()) * link.antennas());
        }
        if (mmse)
            filtered.resize(std::size_t(link.rows()) * link.antennas());
    }

    //! Gives a wideband user the polarisation of all its paths, and the focus of the strongest.
    void summarise(RowInfo& user, const RowInfo* paths, const float* pas)
    {
        const RowInfo total = sum_paths(paths, pas, link.paths(), link.cells(), total_pas.data());
        for (const auto member :
             { &RowInfo::range_m, &RowInfo::focus_azimuth_deg, &RowInfo::focus_elevation_deg,
               &RowInfo::stokes_1, &RowInfo::stokes_2, &RowInfo::stokes_3 })
            user.*member = total.*member;
    }

    const Link link;
    const SharedUserModels models;
    std::optional<PathResolver> resolver;
    std::optional<AdaptiveReconstructor> adaptive;
    std::optional<AngleEstimator> angles;
    std::optional<SparseFilter> filter;
    std::optional<WindowReconstructor> windowed;
    std::optional<UplinkMmse> mmse;
    Complexes separated, filtered, gains, estimated_gains, earlier_gains;
    Floats total_pas;
};

UplinkChain::UplinkChain(const Link& link, const std::vector<int>& subcarriers)
    : d_state(std::make_unique<State>(link, subcarriers))
{
}
UplinkChain::~UplinkChain() = default;

void UplinkChain::process(const LsFrame& frame, const Estimates& out)
{
    State& s = *d_state;
    const int users = frame.users.users, paths = s.link.paths();
    for (int user = 0; user < users; ++user)
        (*s.models)[user].time_s = frame.time_s;
    if (!s.resolver) {
        process(frame.users, frame.values, out.bearings, out.pas, out.channel);
        for (int row = 0; row < users * paths; ++row) {
            out.paths[row] = frame.users.info[row];
            out.delays[row] = out.paths[row].valid ? 0 : unknown;
        }
        return;
    }
    cfloat* earlier = s.earlier_gains.empty() ? nullptr : s.earlier_gains.data();
    s.resolver->resolve(frame.users, frame.values, out.paths, s.gains.data(), out.delays, earlier);
    process({ out.paths, users }, s.gains.data(), earlier, out.bearings, out.pas,
            s.estimated_gains.data());
    s.resolver->combine(frame.users, frame.values, out.paths, s.estimated_gains.data(), out.delays,
                        out.pas, out.channel);
    for (int user = 0; user < users && !s.link.hears_plane_waves(); ++user)
        s.summarise(frame.users.info[user], row_of(out.paths, user, paths),
                    row_of(out.pas, user, paths * s.link.cells()));
}

void UplinkChain::process(
    Rows rows, const cfloat* ls, Bearing* bearings, float* pas, cfloat* estimate)
{
    process(rows, ls, nullptr, bearings, pas, estimate);
}

void UplinkChain::process(Rows rows,
                          const cfloat* ls,
                          const cfloat* earlier,
                          Bearing* bearings,
                          float* pas,
                          cfloat* estimate)
{
    State& s = *d_state;
    if (s.adaptive) {
        s.adaptive->process(rows, ls, earlier, pas, bearings);
        s.mmse->process(rows, ls, pas, estimate);
    } else {
        // The last stage that the method has writes the estimate.
        cfloat* filtered = s.mmse ? s.filtered.data() : estimate;
        cfloat* separated = s.filter ? s.separated.data() : filtered;
        s.angles->process(rows, ls, bearings, separated);
        if (s.filter)
            s.filter->process(rows, separated, bearings, filtered);
        s.windowed->process(rows, filtered, bearings, pas);
        if (s.mmse)
            s.mmse->process(rows, filtered, pas, estimate);
    }
    for (int row = 0; row < rows.users * s.link.paths(); ++row)
        correct_bearing(s.link, rows.info[row], bearings[row]);
}

void UplinkChain::set_memory(int frames)
{
    if (!d_state->adaptive)
        require_range("the memory of a method other than adaptive", frames, 1, 1);
    d_state->models->set_memory(frames);
}

const std::vector<Footprint>& UplinkChain::footprints() const
{
    return d_state->models->footprints();
}

void UplinkChain::transfer(Archive& archive)
{
    if (d_state->adaptive)
        d_state->adaptive->transfer(archive);
    else
        d_state->angles->transfer(archive);
}

} // namespace gr::ccm::dsp
