// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "chains/mean_channel.h"
#include "chains/multipath_test.h"
#include "chains/plane_wave_fit.h"

namespace gr::ccm::dsp {

/*!
 * \brief Decides whether a change in one user's channel comes from propagation or from RF chains.
 *
 * The reference r is the mean of the user's estimates since propagation last changed. It is
 * compared with y, the mean since the last step change, so that a doubt resolves as frames come.
 *
 * Statistic. With their common gain g and phase taken out, y − r has the energy A + P on M
 * antennas:
 *
 *     A = Σ (|y_m| − g |r_m|)²    from the magnitudes,    P    the rest, from the phases
 *
 * What a change of the user's direction explains, a plane wave fitted to y / r, is left out of P.
 *
 * Comparison. Under noise alone, A and P are each Gamma((M − 1) / 2) times the noise power, and a
 * smaller total is no change. Fading also moves both alike, so A / (A + P) is about
 * Beta-distributed around ½. An oscillator moves P alone, and an amplifier A alone. A chain is
 * therefore declared faulty if the tail probability of A / (A + P) is small, and its own step
 * exceeds the tolerance.
 *
 * Thresholds. The noise limits are quantiles of the Gamma distribution. The tail probabilities, and
 * the guards for channels of a few rays, which do not follow the Beta law, are empirical.
 */
class ReferenceChannel
{
public:
    enum class Change {
        none,
        propagation,
        undecided, //!< too small to attribute, or within the tolerance
        phase,     //!< of some chains
        gain,      //!< of some chains
    };
    struct Finding {
        Change change = Change::propagation;
        float share = 0;       //!< of the power, that has changed beyond the noise
        float noise_share = 1; //!< a smaller change would not be seen
        bool certain = false;  //!< no multipath does this
        bool moved = false;    //!< propagation has changed beyond doubt
    };

    explicit ReferenceChannel(const DirectionGrid& grid);

    //! \param noise per antenna \param tolerance of a chain's phase, in radians
    Finding compare(
        const cfloat* y, float noise, float tolerance, PlaneWaveFit& fit, MultipathTest& multipath);
    //! Follows compare(). After a change of propagation, \p y is the new reference.
    void update(const cfloat* y, float noise, const Finding& finding);
    //! Forgets the channel, as new gains require, but not whether the user moves or fades.
    void forget();

    const cfloat* values() const { return d_reference.values(); }
    //! Whether the reference has held for some frames.
    bool is_settled() const;
    //! After a change of chains: each one's phase step, or log gain, relative to the majority.
    const Floats& steps() const { return d_steps; }
    //! The share of the power that repeated phase steps, as of an unlocked board, leave uncertain.
    float wander() const { return d_phase_steps > 1.5f ? d_phase_step_share : 0; }

private:
    using Difference = MeanChannel::Difference;

    bool is_static() const { return d_frames_until_static == 0; }
    bool exceeds_noise(double energy, double shape, const Difference& difference) const;
    double noise_limit(const Difference& difference) const;
    float share_of(const Difference& difference) const;
    bool is_abrupt(const Difference& difference) const;
    void track_steps(const cfloat* y, float noise, float tolerance, PlaneWaveFit& fit);
    double nonplanar_part(const cfloat* y,
                          const MeanChannel& before,
                          const Difference& difference,
                          PlaneWaveFit& fit);
    bool is_change_of_direction(double nonplanar,
                                const Difference& difference,
                                const PlaneWaveFit& fit) const;
    Change judge_phases(const Difference& difference, PlaneWaveFit& fit, double& chance);
    bool measure_steps(Change change, float noise, float tolerance);

    const DirectionGrid& d_grid;
    const double d_shape; //!< (M − 1) / 2: of the Gamma distribution of A, and of P, under noise
    MeanChannel d_reference, d_recent;
    Complexes d_ratio; //!< y r*, antenna by antenna
    Floats d_steps;
    int d_frames_at_level = 0;     //!< in a row in which the user's total power has not changed
    int d_frames_until_static = 0; //!< a user who has moved counts as static again after these
    float d_largest_step = 0;      //!< between two frames, as a share of the power, since y left r
    bool d_step_is_sure = false;   //!< such a step was far beyond the noise
    //! Decaying counts of recent steps of the phases alone, and of the total power.
    float d_phase_steps = 0, d_fades = 0;
    float d_phase_step_share = 0;
};

} // namespace gr::ccm::dsp
