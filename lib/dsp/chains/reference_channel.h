// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "chains/mean_channel.h"
#include "chains/multipath_test.h"
#include "chains/plane_wave_fit.h"

namespace gr::ccm::dsp {

/*!
 * \brief Holds one user's channel against what it was, and tells whose doing a change is.
 *
 * Noise and scattering change a channel's magnitudes, A = Σ (|y_m| − g |a_m|)², about as much as
 * its phases, P. A chain's oscillator changes the phase alone, and its amplifier the magnitude
 * alone, so that A / (A + P) lies far out in its Beta distribution. What a turn of the user's
 * direction explains is not counted in P. The anchor a is kept until the room changes, and y
 * is the mean of the frames since the last leap, so that a doubt is settled as they come.
 */
class ReferenceChannel
{
public:
    enum class Change {
        none,
        room,
        undecided, //!< too small to tell, or within the tolerance
        phase,     //!< of chains
        gain,
    };
    struct Finding {
        Change change = Change::room;
        float share = 0;       //!< of the power, that has changed beyond the noise
        float noise_share = 1; //!< a change of less would not be seen
        bool certain = false;  //!< no room does this
        bool moved = false;    //!< the room has changed beyond doubt
    };

    explicit ReferenceChannel(const DirectionGrid& grid);

    //! \param noise per antenna \param tolerance of a chain's phase, in radians
    Finding
    compare(const cfloat* y, float noise, float tolerance, PlaneWaveFit& fit, MultipathTest& room);
    //! Follows compare(). After a change of the room, \p y is the new anchor.
    void update(const cfloat* y, float noise, const Finding& finding);
    void forget();

    const cfloat* anchor() const { return d_anchor.values(); }
    //! Whether the anchor has stood for some frames.
    bool is_settled() const;
    //! Of the last change that was the chains': each one's turn, or log gain, from most others'.
    const Floats& steps() const { return d_steps; }
    //! The share of the power that phases which leap again and again leave uncertain.
    float wander() const { return d_leaps > 1.5f ? d_leap_share : 0; }

private:
    using Difference = MeanChannel::Difference;

    bool stands_out(double energy, double shape, const Difference& difference) const;
    double noise_limit(const Difference& difference) const;
    float share_of(const Difference& difference) const;
    bool is_abrupt(const Difference& difference) const;
    void follow(const cfloat* y, float noise, float tolerance, PlaneWaveFit& fit);
    double bent_part(const cfloat* y,
                     const MeanChannel& before,
                     const Difference& difference,
                     PlaneWaveFit& fit);
    bool
    is_turn_of_direction(double bent, const Difference& difference, const PlaneWaveFit& fit) const;
    Change judge_phases(const Difference& difference, PlaneWaveFit& fit, double& chance);
    bool measure_steps(Change change, float noise, float tolerance);

    const DirectionGrid& d_grid;
    const double d_half; //!< of the complex degrees of freedom: the shape of either part's noise
    MeanChannel d_anchor, d_recent;
    Complexes d_ratio;
    Floats d_steps;
    int d_frames_at_level = 0, d_frames_until_still = 0;
    float d_largest_leap = 0; //!< as a share of the power, since the channel left its anchor
    bool d_leap_is_sure = false;
    float d_leaps = 0, d_leap_share = 0, d_fades = 0;
};

} // namespace gr::ccm::dsp
