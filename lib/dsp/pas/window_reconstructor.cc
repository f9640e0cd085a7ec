// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/rows.h"
#include "core/workers.h"
#include "pas/pas_estimator.h"
#include "users/bin_window.h"

#include <gnuradio/ccm/dsp/window_reconstructor.h>

namespace gr::ccm::dsp {

namespace {

struct Worker : PasTools {
    explicit Worker(const Link& link)
        : PasTools(link),
          method(make_pas_estimator(link.locates_users() ? Method::ls : link.method(), *this)),
          periodogram(manifold(), 1),
          state(method->blank_state()),
          channel(link.antennas()),
          support(link.grid().weights().begin(), link.grid().weights().end())
    {
    }

    std::unique_ptr<PasEstimator> method;
    Periodogram periodogram;
    PasState state;
    Complexes channel;
    Floats support;
};

} // namespace

struct WindowReconstructor::State {
    explicit State(const Link& settings)
        : link(settings),
          window(link.grid(), link.kappa()),
          workers(link)
    {
    }

    //! Returns the white power.
    float estimate(Worker& worker, int anchor, float noise_power, float* pas) const
    {
        if (link.uses_window()) {
            window.cover(anchor, false, worker.support.data());
            multiply_by(worker.support.data(), link.grid().weights().data(), link.cells());
        }
        const Snapshots row{ worker.channel.data(), 1, noise_power };
        worker.periodogram.compute(row);
        return worker.method->estimate({ row, worker.periodogram, worker.support.data(),
                                         window.box(anchor, false), worker.state, false },
                                       pas);
    }

    const Link link;
    const BinWindow window;
    Workers<Worker> workers;
};

WindowReconstructor::WindowReconstructor(const Link& link) : d_state(std::make_unique<State>(link))
{
}
WindowReconstructor::~WindowReconstructor() = default;

void WindowReconstructor::process(Rows rows,
                                  const cfloat* channel,
                                  const Bearing* bearings,
                                  float* pas)
{
    State& s = *d_state;
    const DirectionGrid& grid = s.link.grid();
    const int antennas = grid.antennas(), cells = grid.cells();
    s.workers.for_each(rows.users * s.link.paths(), [&](Worker& worker, int row) {
        RowInfo& info = rows.info[row];
        float* row_pas = row_of(pas, row, cells);
        const int anchor = s.window.anchor_of(bearings[row]);
        info.valid &= anchor >= 0;
        info.white_power = 0;
        if (!load_row(grid, row_of(channel, row, antennas), info, worker.channel.data()))
            return void(std::fill_n(row_pas, cells, 0));
        info.white_power = s.estimate(worker, anchor, info.noise_power, row_pas);
        const float power = energy(worker.channel.data(), antennas) / float(grid.active_antennas());
        const float total = sum(row_pas, cells);
        // A window beyond the horizon holds power that comes from no direction.
        if (total > 0)
            scale(row_pas, std::max(power - info.white_power, 0.0f) / total, cells);
        else
            info.white_power = power;
    });
}

} // namespace gr::ccm::dsp
