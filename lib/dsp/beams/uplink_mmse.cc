// SPDX-License-Identifier: GPL-3.0-or-later
#include "array/covariance_solver.h"
#include "array/ports.h"
#include "array/prolate_subspace.h"
#include "beams/dense_mmse.h"
#include "core/pilot_groups.h"
#include "core/rows.h"
#include "core/workers.h"

#include <gnuradio/ccm/dsp/uplink_mmse.h>

namespace gr::ccm::dsp {

using linalg::view;

namespace {

//! Each step lowers the noise by about the share of the dimensions that the PAS fills.
constexpr int noise_steps = 12;

class Worker
{
public:
    explicit Worker(const Link& link)
        : d_link(link),
          d_grid(link.sites().grid()),
          d_paths(link.paths()),
          d_antennas(d_grid.antennas()),
          d_cells(link.cells()),
          d_fitted_dimensions((d_grid.linear() ? 0.5f : 1) / float(link.config().memory)),
          d_manifold(Manifold::make(d_grid)),
          d_solver(CovarianceSolver::make(*d_manifold)),
          d_subspace(d_grid, 1, 1),
          d_ports(link, link.sites(), false),
          d_parts(link.antennas()),
          d_total(d_cells),
          d_response(d_cells),
          d_whitened(d_antennas),
          d_coordinates(6 * ProlateSubspace::max_dimensions),
          d_triangle(ProlateSubspace::max_dimensions * ProlateSubspace::max_dimensions)
    {
    }

    //! \p estimate holds the members' rows on entry.
    void
    filter(PilotGroups::Members members, int path, Rows rows, const float* pas, cfloat* estimate)
    {
        const auto for_valid_rows = [&](const auto& action) {
            for (const int user : members)
                if (const int row = user * d_paths + path; rows.info[row].valid)
                    action(rows.info[row], row_of(pas, row, d_cells),
                           row_of(estimate, row, d_link.antennas()));
        };
        std::fill(d_total.begin(), d_total.end(), 0);
        float white = 0, noise = 0;
        int count = 0;
        bool focused = false;
        for_valid_rows([&](const RowInfo& info, const float* own_pas, cfloat*) {
            add_scaled(d_total.data(), 1.0f, own_pas, d_cells);
            white += info.white_power;
            noise = info.noise_power;
            focused |= d_link.config().nearest_m && info.range_m > 0;
            ++count;
        });
        if (count == 0)
            return;
        d_ports.turn_to({});
        for_valid_rows([&](RowInfo& info, const float*, const cfloat* y) {
            if (count == 1)
                d_ports.turn_to(info);
            if (!std::isnan(info.noise_power))
                return;
            d_ports.split(y, d_parts.data());
            noise = std::isnan(noise) ? most_likely_noise(d_parts.data(), white) : noise;
            NoiseCovariance::inferred(noise).store(info);
        });
        if (&d_link.places() != &d_link.sites() || (focused && count > 1)) {
            DenseMmse& dense = d_dense ? *d_dense : d_dense.emplace(d_link);
            dense.clear();
            for_valid_rows([&](RowInfo& info, const float* own, cfloat*) { dense.add(info, own); });
            dense.factor(noise);
            return for_valid_rows([&](RowInfo& info, const float* own_pas, cfloat* y) {
                predict(info, dense.filter(info, own_pas, y), y);
            });
        }
        if (count == 1)
            return for_valid_rows([&](RowInfo& info, const float* own_pas, cfloat* y) {
                filter_parts(info, y, [&](int part, cfloat* values) {
                    for (int g = 0; g < d_cells; ++g)
                        d_total[g] = d_ports.share(part) * own_pas[g];
                    return filter_alone(noise, d_ports.share(part) * white, values);
                });
            });

        const float loading = d_solver->factor(d_total.data(), noise + white);
        const float trace = d_solver->inverse_response(d_response.data());
        for_valid_rows([&](RowInfo& info, const float* own_pas, cfloat* y) {
            const float own_white =
                info.white_power + std::max(0.0f, loading - noise - white) / float(count);
            filter_parts(info, y, [&](int, cfloat* values) {
                d_solver->solve(values, d_whitened.data());
                d_manifold->apply(own_pas, d_whitened.data(), values);
                add_scaled(values, own_white, d_whitened.data(), d_antennas);
                return dot(own_pas, d_response.data(), d_cells) + own_white * trace;
            });
        });
    }

private:
    //! The \p filter returns the dimensions of noise that pass.
    template <class Filter>
    void filter_parts(RowInfo& info, cfloat* y, const Filter& filter)
    {
        d_ports.split(y, d_parts.data());
        float passed = 0;
        for (int part = 0; part < d_ports.parts(); ++part)
            passed += filter(part, row_of(d_parts.data(), part, d_antennas));
        d_ports.join(d_parts.data(), y);
        predict(info, passed, y);
    }

    float filter_alone(float noise, float white, cfloat* y)
    {
        if (white == 0 && d_subspace.reduce(d_total.data()))
            return filter_in_subspace(noise, y);
        const float loading = d_solver->factor(d_total.data(), noise + white);
        d_solver->solve(y, d_whitened.data());
        // y - σ² C⁻¹ y keeps its precision at any SNR. Where rounding took a larger loading, that
        // stands for σ², for as long as the PAS's edges lose less by it than the noise.
        const float most = 0.25f * std::sqrt(float(d_antennas)) * noise;
        const float removed = std::max(noise, std::min(loading - white, most));
        add_scaled(y, -removed, d_whitened.data(), d_antennas);
        return float(d_grid.active_antennas()) - removed * d_solver->inverse_trace();
    }

    //! The likelihood is stationary in σ² where ‖C⁻¹ y‖² = tr C⁻¹; each step takes their ratio.
    float most_likely_noise(const cfloat* y, float white)
    {
        float noise = energy(y, d_antennas) / float(d_grid.active_antennas());
        for (int step = 0; step < noise_steps; ++step) {
            d_solver->factor(d_total.data(), noise + white);
            d_solver->solve(y, d_whitened.data());
            noise *= energy(d_whitened.data(), d_antennas) /
                     d_solver->inverse_response(d_response.data());
        }
        return noise;
    }

    //! Returns the dimensions of noise that pass.
    float filter_in_subspace(float noise, cfloat* y)
    {
        const auto matrix = d_subspace.covariance();
        const int size = matrix.rows;
        const float power = sum(d_total.data(), d_cells) * float(d_antennas);
        const float loading = std::max({ noise, 1e-6f * power, 1e-30f });
        linalg::add_to_diagonal(matrix, loading);
        const auto triangle = view(d_triangle.data(), size, size);
        if (!linalg::factor_inverse(matrix, triangle))
            return float(d_antennas);
        const auto coordinates = view(d_coordinates.data(), size, 2),
                   half = view(coordinates.column(2), size, 2),
                   whitened = view(coordinates.column(4), size, 2);
        d_subspace.project(y, coordinates.data);
        linalg::adjoint_times(triangle, coordinates, half);
        linalg::multiply(triangle, half, whitened);
        add_scaled(coordinates.data, -noise, whitened.data, 2 * size);
        d_subspace.expand(coordinates.data, y);
        return float(size) - noise * dot(triangle.data, triangle.data, size * size);
    }

    void predict(RowInfo& info, float noise_dimensions, const cfloat* estimate) const
    {
        const float active = float(d_link.grid().active_antennas());
        const float passed =
            std::min(std::max(noise_dimensions, 0.0f) + d_fitted_dimensions, active);
        const float error = info.noise_power * passed / active + info.lost_power;
        info.predicted_nmse =
            predicted_nmse(error, energy(estimate, d_link.antennas()) / active, info);
    }

    const Link& d_link;
    const DirectionGrid& d_grid;
    const int d_paths, d_antennas, d_cells;
    //! The PAS's place was fitted to the same noise: a real number for each angle (Stein).
    const float d_fitted_dimensions;
    std::unique_ptr<Manifold> d_manifold;
    std::unique_ptr<CovarianceSolver> d_solver;
    ProlateSubspace d_subspace;
    Ports d_ports;
    std::optional<DenseMmse> d_dense; //!< made when first needed
    Complexes d_parts;
    Floats d_total, d_response;
    Complexes d_whitened;
    Floats d_coordinates, d_triangle;
};

} // namespace

struct UplinkMmse::State {
    explicit State(const Link& settings) : link(settings), groups(link.users()), workers(link) {}

    const Link link;
    PilotGroups groups;
    Workers<Worker> workers;
};

UplinkMmse::UplinkMmse(const Link& link) : d_state(std::make_unique<State>(link)) {}
UplinkMmse::~UplinkMmse() = default;

void UplinkMmse::process(Rows rows, const cfloat* channel, const float* pas, cfloat* estimate)
{
    State& s = *d_state;
    const int antennas = s.link.antennas(), cells = s.link.cells(), paths = s.link.paths();
    s.workers.for_each(s.groups.assign(rows, paths) * paths, [&](Worker& worker, int task) {
        const auto members = s.groups[task / paths];
        for (const int user : members) {
            const int row = user * paths + task % paths;
            RowInfo& info = rows.info[row];
            info.valid = info.valid && usable_pas(row_of(pas, row, cells), cells, info);
            load_row(s.link.grid(), row_of(channel, row, antennas), info,
                     row_of(estimate, row, antennas));
        }
        worker.filter(members, task % paths, rows, pas, estimate);
    });
}

} // namespace gr::ccm::dsp
