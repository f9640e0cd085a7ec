// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "chains/plane_wave_fit.h"
#include "chains/room_test.h"

namespace gr::ccm::dsp {

/*!
 * \brief Holds one user's channel against what it was, and tells whose doing a change is.
 *
 * Noise and scattering change a channel's magnitudes, A = Σ (|y_m| − g |a_m|)², about as much as
 * its phases, P. A chain's oscillator changes the phase alone, and its amplifier the magnitude
 * alone, so that A / (A + P) lies far out in its Beta distribution. What a turn of the user's
 * direction explains is not counted in P. The anchor a is kept until the room changes.
 */
class ChannelAnchor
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
    };

    explicit ChannelAnchor(const DirectionGrid& grid);

    //! \param noise per antenna \param tolerance of a chain's phase, in radians
    Finding
    compare(const cfloat* y, float noise, float tolerance, PlaneWaveFit& fit, RoomTest& room);
    //! Takes \p y in, after compare(): into the mean, or as a new anchor after a change of the
    //! room.
    void update(const cfloat* y, float noise, Change change);
    void forget()
    {
        d_frames = 0;
        d_frames_since_movement = still_frames;
    }

    const cfloat* anchor() const { return d_anchor.data(); }
    //! Of the last change that was the chains': each one's turn, or logarithmic gain, from most
    //! others'.
    const Floats& steps() const { return d_steps; }

private:
    static constexpr int still_frames = 256;

    bool measure_steps(const cfloat* y, Change change, float noise, float tolerance);

    const DirectionGrid& d_grid;
    Complexes d_anchor, d_ratio;
    Floats d_steps;
    float d_noise = 0; //!< of the anchor
    int d_frames = 0, d_frames_at_level = 0, d_frames_since_movement = still_frames;
    bool d_gradual = false; //!< the change began too small to be judged
};

} // namespace gr::ccm::dsp
