// SPDX-License-Identifier: GPL-3.0-or-later
#include "array/covariance_solver.h"
#include "core/rows.h"
#include "core/workers.h"
#include "pas/assumed_pas.h"
#include "users/bin_window.h"

#include <gnuradio/ccm/dsp/window_reconstructor.h>

namespace gr::ccm::dsp {

namespace {

//! Ridge of the LS form, as a share of the window's mean eigenvalue.
constexpr float ridge = 1e-2f;

struct Worker {
    explicit Worker(const Link& link)
        : manifold(Manifold::make(link.grid())),
          assumed(link),
          channel(link.antennas()),
          solved(link.antennas()),
          mask(link.grid().weights().begin(), link.grid().weights().end())
    {
        if (link.config().pas_solver == PasSolver::ls)
            solver = CovarianceSolver::make(*manifold);
    }

    std::unique_ptr<Manifold> manifold;
    std::unique_ptr<CovarianceSolver> solver;
    AssumedPas assumed;
    Complexes channel, solved;
    Floats mask;
};

} // namespace

struct WindowReconstructor::State {
    explicit State(const Link& settings)
        : link(settings),
          window(link.grid(), link.kappa()),
          workers(link)
    {
    }

    void shape(Worker& worker, int anchor, float* pas) const
    {
        const DirectionGrid& grid = link.grid();
        if (link.method() == Method::cf_iccm || link.method() == Method::mc_iccm)
            return worker.assumed.fill(window.box(anchor, false), pas);
        if (link.uses_window()) {
            window.cover(anchor, false, worker.mask.data());
            weigh(worker.mask.data(), grid.weights().data(), grid.cells());
        }
        const cfloat* source = worker.channel.data();
        if (worker.solver) {
            // (AᴴA + λ)⁻¹ Aᴴ h is Aᴴ (A Aᴴ + λ)⁻¹ h, and A Aᴴ is the covariance of a flat PAS.
            worker.solver->factor(worker.mask.data(),
                                  ridge * float(grid.active_antennas() * grid.cells_per_bin()));
            worker.solver->solve(source, worker.solved.data());
            source = worker.solved.data();
        }
        worker.manifold->scan_power(source, pas);
        weigh(pas, worker.mask.data(), grid.cells());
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
        s.shape(worker, anchor, row_pas);
        const float power = energy(worker.channel.data(), antennas) / float(grid.active_antennas());
        const float total = sum(row_pas, cells);
        // A window beyond the horizon holds power that comes from no direction.
        if (total > 0)
            scale(row_pas, power / total, cells);
        else
            info.white_power = power;
    });
}

} // namespace gr::ccm::dsp
