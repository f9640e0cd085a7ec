// SPDX-License-Identifier: GPL-3.0-or-later
#include "users/matching_pursuit.h"

#include <numeric>

namespace gr::ccm::dsp {

using linalg::view;

Complexes bin_dictionary(const DirectionGrid& grid, double carrier_ratio)
{
    const int antennas = grid.antennas();
    const bool lattice = grid.layout() != DirectionGrid::Layout::irregular;
    Complexes atoms;
    for (int row = 0; row < grid.axis(0).cells; row += grid.axis(0).cells_per_bin) {
        for (int column = 0; column < grid.axis(1).cells; column += grid.axis(1).cells_per_bin) {
            if (!lattice && grid.weights()[grid.shifted(0, row, column)] == 0)
                continue;
            atoms.resize(atoms.size() + antennas);
            // A lattice has the same DFT basis at every carrier.
            grid.steering({ double(row), double(column) }, lattice ? 1 : carrier_ratio,
                          &*(atoms.end() - antennas));
        }
    }
    scale(atoms.data(), 1 / std::sqrt(float(grid.active_antennas())), int(atoms.size()));
    return atoms;
}

MatchingPursuit::MatchingPursuit(int measurements, int atoms)
    : d_measurements(measurements),
      d_limit(std::clamp(measurements / 2, 1, atoms)),
      d_columns(2 * d_limit * measurements),
      d_gram(4 * d_limit * d_limit),
      d_fitted(2 * d_limit),
      d_residual(measurements),
      d_trial_residual(measurements),
      d_correlation(atoms),
      d_strength(atoms),
      d_norms(atoms)
{
    d_support.reserve(atoms + d_limit);
    d_trial.reserve(atoms + d_limit);
}

void MatchingPursuit::keep_largest(std::vector<int>& atoms, int count)
{
    count = std::min(count, int(atoms.size()));
    std::partial_sort(atoms.begin(), atoms.begin() + count, atoms.end(),
                      [&](int a, int b) { return d_strength[a] > d_strength[b]; });
    atoms.resize(count);
}

//! Least squares on some atoms. Returns the residual's energy.
float MatchingPursuit::fit(linalg::Input<cfloat> sensing,
                           const std::vector<int>& atoms,
                           const cfloat* y)
{
    const int count = int(atoms.size());
    const auto columns = view(d_columns.data(), d_measurements, count);
    const auto gram = view(d_gram.data(), count, count);
    const auto fitted = view(d_fitted.data(), count);
    for (int i = 0; i < count; ++i)
        std::copy_n(sensing.column(atoms[i]), d_measurements, columns.column(i));
    linalg::adjoint_times(columns, columns, gram);
    linalg::add_to_diagonal(gram, 1e-5f * maximum(d_norms.data(), sensing.columns));
    linalg::adjoint_times(columns, view(y, d_measurements), fitted);
    if (linalg::cholesky(gram))
        linalg::cholesky_solve(gram, fitted);
    linalg::multiply(columns, fitted, view(d_trial_residual.data(), d_measurements));
    add_scaled(d_trial_residual.data(), -1.0f, y, d_measurements);
    return energy(d_trial_residual.data(), d_measurements);
}

int MatchingPursuit::solve(linalg::Input<cfloat> sensing,
                           const cfloat* y,
                           float noise_power,
                           cfloat* coefficients)
{
    const int atoms = sensing.columns;
    for (int atom = 0; atom < atoms; ++atom)
        d_norms[atom] = energy(sensing.column(atom), d_measurements) + 1e-12f;
    std::fill_n(coefficients, atoms, 0);
    std::copy_n(y, d_measurements, d_residual.begin());
    d_support.clear();
    float left = energy(y, d_measurements);

    for (int sparsity = 1; sparsity <= d_limit;) {
        linalg::adjoint_times(sensing, view(d_residual.data(), d_measurements),
                              view(d_correlation.data(), atoms));
        for (int atom = 0; atom < atoms; ++atom)
            d_strength[atom] = power_of(d_correlation[atom]) / d_norms[atom];
        d_trial.resize(atoms);
        std::iota(d_trial.begin(), d_trial.end(), 0);
        keep_largest(d_trial, sparsity);
        d_trial.insert(d_trial.end(), d_support.begin(), d_support.end());
        std::sort(d_trial.begin(), d_trial.end());
        d_trial.erase(std::unique(d_trial.begin(), d_trial.end()), d_trial.end());

        fit(sensing, d_trial, y);
        for (std::size_t i = 0; i < d_trial.size(); ++i)
            d_strength[d_trial[i]] = power_of(d_fitted[i]) * d_norms[d_trial[i]];
        keep_largest(d_trial, sparsity);
        const float trial_left = fit(sensing, d_trial, y);
        if (!(trial_left < 0.999f * left)) {
            ++sparsity;
            continue;
        }
        left = trial_left;
        std::swap(d_support, d_trial);
        std::swap(d_residual, d_trial_residual);
        std::fill_n(coefficients, atoms, 0);
        for (std::size_t i = 0; i < d_support.size(); ++i)
            coefficients[d_support[i]] = d_fitted[i];
        if (left <= float(d_measurements - sparsity) * noise_power)
            break;
    }
    return int(d_support.size());
}

} // namespace gr::ccm::dsp
