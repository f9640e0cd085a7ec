// SPDX-License-Identifier: GPL-3.0-or-later
#include "pas/pas_method.h"
#include "pas/sector_evidence.h"

namespace gr::ccm::dsp {

namespace {

// These constants, and those in the two functions, are empirical: see docs/method.md#constants.

constexpr int warm_steps = 2;
//! A warm start adds the lesser of these shares everywhere, for new clusters to grow from.
constexpr float reseed_of_signal = 0.02f, reseed_of_noise = 0.05f;
//! A model with less posterior probability is dropped, which keeps a sector's PAS narrow.
constexpr double negligible_weight = 1e-3;
//! Against the others' 1. Their widest members already cover much of what is white.
constexpr double white_prior = 0.3;

//! More snapshots bear more steps, and a deeper floor takes more to reach.
int cold_steps(int snapshots, float snr)
{
    return 5 + int(std::clamp(std::log10(snr) - 1.2f, 0.0f, 3.0f)) + 2 * std::ilogb(snapshots);
}

//! The nats that the multiscale model gains by being fitted to the data that it is scored on.
double overfitting_penalty(double antennas, double signal_dimensions)
{
    return 2 + std::sqrt(antennas) + 0.3 * signal_dimensions;
}

} // namespace

/*!
 * \brief The adaptive PAS: Bayesian model averaging. It is not in the paper.
 *
 *     p = Σ_i w_i p_i,    w_i ∝ exp(L_i)
 *
 *     multiscale    L = ℓ(p) − overfitting_penalty           p from MultiscalePas
 *     one sector    L = ln Σ_s prior(s) exp ℓ(s)             p from SectorEvidence
 *     white         L = ℓ(S I) + ln white_prior              p = 0, and the white power is S
 *
 * ℓ = −T ln det C − Σ_t y_tᴴ C⁻¹ y_t is the Gaussian log likelihood of the T snapshots under a
 * model's covariance C, noise included. S is their power per antenna less the noise.
 */
class AdaptivePas : public PasEstimator
{
public:
    explicit AdaptivePas(PasTools& tools)
        : d_grid(tools.link().grid()),
          d_multiscale(tools.manifold(), tools.solver()),
          d_sectors(d_grid),
          d_sector_pas(d_grid.cells())
    {
    }

    PasState blank_state() const override { return d_multiscale.blank_model(); }

    float estimate(const Observation& observation, float* pas) override
    {
        Snapshots snapshots = observation.snapshots;
        const float values = float(snapshots.count * d_grid.active_antennas());
        const float power = energy(snapshots.data, snapshots.count * d_grid.antennas()) / values;
        // Single precision resolves no more than 70 dB.
        const float noise = snapshots.noise_power = std::max(snapshots.noise_power, 1e-7f * power);
        // The difference is uncertain by noise / sqrt(values), so it cannot be trusted to be less.
        const float signal = std::max(power - noise, std::min(power, noise) / std::sqrt(values));
        const float dimensions = fit_multiscale(observation, snapshots, signal, pas);

        enum { multiscale, sector, white };
        std::array<double, 3> weights;
        weights[multiscale] = d_multiscale.log_likelihood(pas, observation.state.white, snapshots);
        weights[sector] = d_sectors.fit(snapshots, observation.periodogram.outputs(), signal, pas,
                                        observation.support, d_sector_pas.data());
        weights[white] = -values * (std::log(double(signal + noise)) + power / (signal + noise));
        for (double& weight : weights)
            weight *= snapshots.repeats;
        weights[multiscale] -= overfitting_penalty(d_grid.active_antennas(), dimensions);
        weights[white] += std::log(white_prior);
        const double best = *std::max_element(weights.begin(), weights.end());
        double total = 0;
        for (double& weight : weights) {
            weight = std::exp(weight - best);
            total += weight = weight < negligible_weight ? 0 : weight;
        }

        scale(pas, float(weights[multiscale] / total), d_grid.cells());
        add_scaled(pas, float(weights[sector] / total), d_sector_pas.data(), d_grid.cells());
        return float((weights[multiscale] * observation.state.white + weights[white] * signal) /
                     total);
    }

private:
    //! Returns the dimensions that the fit took for signal.
    float fit_multiscale(const Observation& observation,
                         const Snapshots& snapshots,
                         float signal,
                         float* pas)
    {
        const float noise = snapshots.noise_power;
        const bool warm = observation.warm;
        d_multiscale.seed(observation.state, warm,
                          warm ? std::min(reseed_of_signal * signal, reseed_of_noise * noise)
                               : signal,
                          observation.support);
        const int steps =
            warm ? warm_steps : cold_steps(snapshots.count * snapshots.repeats, signal / noise);
        float dimensions = 0;
        for (int step = 0; step < steps; ++step)
            dimensions = d_multiscale.step(observation.state, snapshots, observation.support);
        d_multiscale.compose(observation.state, observation.support, pas);
        return dimensions;
    }

    const DirectionGrid& d_grid;
    MultiscalePas d_multiscale;
    SectorEvidence d_sectors;
    Floats d_sector_pas;
};

CCM_PAS_METHOD(AdaptivePas);

} // namespace gr::ccm::dsp
