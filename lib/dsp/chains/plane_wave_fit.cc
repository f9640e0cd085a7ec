// SPDX-License-Identifier: GPL-3.0-or-later
#include "chains/plane_wave_fit.h"

#include "array/grid_maps.h"

namespace gr::ccm::dsp {

namespace {
//! Swaps are tried pair by pair, which only a small array can afford.
constexpr int most_antennas_for_swaps = 16;
constexpr int most_named = 16;
} // namespace

PlaneWaveFit::PlaneWaveFit(const DirectionGrid& grid)
    : d_grid(grid),
      d_patterns_differ(grid.array().elements().differ()),
      d_manifold(Manifold::make(grid)),
      d_phasors(grid.antennas()),
      d_trial(grid.antennas()),
      d_steering(grid.antennas()),
      d_power(grid.cells()),
      d_errors(grid.antennas())
{
}

void PlaneWaveFit::load(const cfloat* wave)
{
    // Where patterns differ, the magnitudes say where the wave is from and which phases are noise.
    for (int m = 0; m < d_grid.antennas(); ++m) {
        const float size = d_patterns_differ ? std::abs(wave[m]) + 1e-20f : 1;
        d_phasors[m] = d_grid.active(m) ? std::polar(size, std::arg(wave[m])) : 0;
    }
    d_trial = d_phasors;
}

int PlaneWaveFit::fit()
{
    const int antennas = d_grid.antennas();
    d_manifold->scan_power(d_trial.data(), d_power.data());
    d_grid.steering(refine_peak(d_grid, d_power.data(), argmax(d_power.data(), d_grid.cells())), 1,
                    d_steering.data());
    const cfloat common = dot(d_steering.data(), d_trial.data(), antennas);
    int worst = -1;
    d_best_gain = 0;
    for (int m = 0; m < antennas; ++m) {
        d_best_gain = std::max(d_best_gain, gain(m));
        const bool fitted = d_trial[m] != 0.0f;
        d_errors[m] =
            d_grid.active(m)
                ? std::arg((fitted ? d_trial[m] : d_phasors[m]) * std::conj(d_steering[m] * common))
                : 0;
        if (fitted && (worst < 0 || std::abs(d_errors[m]) > std::abs(d_errors[worst])))
            worst = m;
    }
    return worst;
}

float PlaneWaveFit::misfit() const
{
    float total = 0;
    for (int m = 0; m < d_grid.antennas(); ++m)
        total += d_trial[m] != 0.0f ? d_errors[m] * d_errors[m] : 0;
    return total;
}

bool PlaneWaveFit::fits(const cfloat* wave, float tolerance)
{
    load(wave);
    fit();
    // An antenna that faces away from the wave receives mostly noise and echoes.
    float worst = 0;
    for (int m = 0; m < d_grid.antennas(); ++m)
        worst = std::max(worst, faces_wave(m) ? std::abs(d_errors[m]) : 0);
    return worst <= tolerance;
}

float PlaneWaveFit::misfit_of(const cfloat* wave)
{
    load(wave);
    fit();
    return misfit();
}

void PlaneWaveFit::diagnose(const cfloat* wave, float tolerance, Fault& fault)
{
    const int antennas = d_grid.antennas();
    const bool small = antennas <= most_antennas_for_swaps;
    const float explained = 0.6f * tolerance;
    load(wave);
    const int most_left_out = std::min(d_grid.active_antennas() / 3, most_named);
    int left_out = 0;
    for (int worst = fit(); std::abs(d_errors[worst]) > explained && left_out <= most_left_out;
         worst = fit()) {
        // A bad chain drags the fit towards itself, so the largest error need not be its own.
        float least = std::numeric_limits<float>::max();
        for (int m = 0; small && m < antennas; ++m) {
            const cfloat kept = std::exchange(d_trial[m], 0);
            if (kept != 0.0f && (fit(), misfit() < least)) {
                least = misfit();
                worst = m;
            }
            d_trial[m] = kept;
        }
        d_trial[worst] = 0;
        ++left_out;
    }
    const auto is_left_out = [&](int m) { return d_grid.active(m) && d_trial[m] == 0.0f; };
    if (left_out > most_left_out || !fault.set_on(Fault::phase_off, antennas, is_left_out))
        fault.set(Fault::stale_calibration);

    float least = float(antennas) * explained * explained;
    for (int first = 0; small && left_out > 1 && first < antennas; ++first) {
        for (int second = first + 1; d_grid.active(first) && second < antennas; ++second) {
            d_trial = d_phasors;
            std::swap(d_trial[first], d_trial[second]);
            if (d_grid.active(second) && std::abs(d_errors[fit()]) <= explained &&
                misfit() < least) {
                least = misfit();
                fault.set_on(
                    Fault::swapped_cables, antennas,
                    [&](int m) { return m == first || m == second; }, first, second);
            }
        }
    }
    fits(wave, tolerance);
}

} // namespace gr::ccm::dsp
