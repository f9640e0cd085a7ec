// SPDX-License-Identifier: GPL-3.0-or-later
#include "array/manifold.h"
#include "core/rows.h"
#include "core/workers.h"
#include "users/bin_window.h"
#include "users/matching_pursuit.h"

#include <gnuradio/ccm/dsp/sparse_filter.h>
#include <optional>

namespace gr::ccm::dsp {

using linalg::view;

namespace {

class Worker
{
public:
    explicit Worker(const Link& link)
        : input(link.antennas()),
          d_grid(link.grid()),
          d_window(d_grid, link.kappa())
    {
        const int antennas = link.antennas();
        if (link.traits().filter == Filter::pursuit) {
            d_basis = bin_dictionary(d_grid, 1);
            d_coefficients.resize(d_basis.size() / antennas);
            d_pursuit.emplace(antennas, int(d_coefficients.size()));
        } else if (d_grid.orthogonal_bins()) {
            d_manifold = Manifold::make(d_grid);
            d_gains.resize(d_grid.cells());
            d_rotation.resize(antennas);
        } else {
            d_coefficients.resize(d_window.offsets().size());
            d_basis.resize(d_coefficients.size() * antennas);
        }
    }

    //! Returns the number of dimensions kept, or -1 if the row lacks what the filter needs.
    int filter(const Bearing& bearing, float noise_power, cfloat* filtered)
    {
        const int antennas = d_grid.antennas(), anchor = d_window.anchor_of(bearing);
        const auto basis = view(d_basis.data(), antennas, int(d_coefficients.size()));
        const auto coefficients = view(d_coefficients.data(), basis.columns);
        int kept = int(d_window.offsets().size());
        if (d_pursuit ? std::isnan(noise_power) : anchor < 0)
            return -1;
        if (d_manifold) {
            std::fill(d_gains.begin(), d_gains.end(), 0);
            for (const auto& offset : d_window.offsets())
                d_gains[d_grid.shifted(anchor, offset[0], offset[1])] = 1 / float(antennas);
            const double between_cells = d_grid.layout() == DirectionGrid::Layout::uniform_line
                                             ? bearing.window_cell - float(anchor)
                                             : 0;
            phase_ramp(0, 2 * pi * between_cells / d_grid.cells(), d_rotation.data(), antennas);
            volk_32fc_x2_multiply_conjugate_32fc(filtered, input.data(), d_rotation.data(),
                                                 antennas);
            d_manifold->apply(d_gains.data(), filtered, filtered);
            multiply_by(filtered, d_rotation.data(), antennas);
            return kept;
        }
        if (d_pursuit) {
            kept = d_pursuit->solve(basis, input.data(), noise_power, coefficients.data);
        } else {
            d_window.basis(anchor, 1, basis.data);
            linalg::adjoint_times(basis, view(input.data(), antennas), coefficients);
        }
        linalg::multiply(basis, coefficients, view(filtered, antennas));
        return kept;
    }

    Complexes input;

private:
    const DirectionGrid& d_grid;
    const BinWindow d_window;
    std::unique_ptr<Manifold> d_manifold;
    std::optional<MatchingPursuit> d_pursuit;
    Floats d_gains;
    Complexes d_rotation, d_basis, d_coefficients;
};

} // namespace

struct SparseFilter::State {
    explicit State(const Link& settings) : link(settings), workers(link) {}

    const Link link;
    Workers<Worker> workers;
};

SparseFilter::SparseFilter(const Link& link) : d_state(std::make_unique<State>(link)) {}
SparseFilter::~SparseFilter() = default;

void SparseFilter::process(Rows rows,
                           const cfloat* channel,
                           const Bearing* bearings,
                           cfloat* filtered)
{
    const Link& link = d_state->link;
    const int antennas = link.antennas();
    const float active = float(link.grid().active_antennas());
    d_state->workers.for_each(rows.users * link.paths(), [&](Worker& worker, int row) {
        RowInfo& info = rows.info[row];
        cfloat* out = row_of(filtered, row, antennas);
        const bool loaded =
            load_row(link.grid(), row_of(channel, row, antennas), info, worker.input.data());
        const float kept = loaded ? float(worker.filter(bearings[row], info.noise_power, out)) : -1;
        if (kept < 0) {
            info.valid = 0;
            std::fill_n(out, antennas, 0);
            return;
        }
        // What was cut beyond the noise, and beyond that noise's own scatter, was channel.
        add_scaled(worker.input.data(), -1.0f, out, antennas);
        const float cut_noise = (active - kept + std::sqrt(active - kept)) * info.noise_power;
        info.lost_power =
            std::fmax(0.0f, energy(worker.input.data(), antennas) - cut_noise) / active;
        info.predicted_nmse = predicted_noisy_nmse(kept / active * info.noise_power,
                                                   energy(out, antennas) / active, kept, info);
    });
}

} // namespace gr::ccm::dsp
