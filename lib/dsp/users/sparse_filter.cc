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

    //! The degrees of freedom that the choice of what is \p kept adds, beside a \p signal's energy.
    float freedom_of_choice(float noise, float kept, float signal) const
    {
        if (!(noise > 0) || kept >= float(d_grid.active_antennas()))
            return 0;
        // The noise places a window that the signal does not, and gains 1.5 √κ by that.
        if (!d_pursuit)
            return 0.75f * std::sqrt(kept) * std::exp(-std::max(signal, 0.0f) / (4 * kept * noise));
        // A threshold τ adds τ times the density of atoms at it, here counted over an octave.
        float threshold = std::numeric_limits<float>::max();
        for (const cfloat atom : d_coefficients)
            threshold = atom != 0.0f ? std::min(threshold, power_of(atom)) : threshold;
        const auto near =
            std::count_if(d_coefficients.begin(), d_coefficients.end(), [&](cfloat atom) {
                return atom != 0.0f && power_of(atom) < 2 * threshold;
            });
        return float(near) * std::clamp(threshold / noise, 1 / std::log(2.0f), 2.5f);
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
        const float noise = std::fmax(info.noise_power, 0.0f),
                    whole = energy(worker.input.data(), antennas);
        add_scaled(worker.input.data(), -1.0f, out, antennas);
        // What was cut beyond the noise was channel. Stein's estimate adds what choosing has cost.
        const float cut = energy(worker.input.data(), antennas) - (active - kept) * noise +
                          2 * worker.freedom_of_choice(noise, kept, whole - active * noise) * noise;
        const float scatter = 0.5f * std::sqrt(active - kept) * noise;
        info.lost_power =
            std::isnan(info.noise_power) ? 0 : 0.5f * (cut + std::hypot(cut, scatter)) / active;
        info.predicted_nmse = predicted_unshrunk_nmse(
            kept / active * info.noise_power + info.lost_power, whole / active, active, info);
    });
}

} // namespace gr::ccm::dsp
