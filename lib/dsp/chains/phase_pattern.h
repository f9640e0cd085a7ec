// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "chains/common_wave.h"
#include "chains/multipath_test.h"
#include "chains/plane_wave_fit.h"

namespace gr::ccm::dsp {

/*!
 * \brief Judges the phases across the array as they are, without knowing what they were.
 *
 * Any user who is a plane wave clears the chains. They are condemned by a wave that no room would
 * give, or by two users in different places whose phases have the same errors.
 */
class PhasePattern
{
public:
    struct Verdict {
        bool planar = false; //!< some user is a plane wave, and strong enough to show a fault
        bool bent = false;   //!< no user is, and some user is strong enough to say so
    };

    PhasePattern(const DirectionGrid& grid, int users, PlaneWaveFit& fit, MultipathTest& room);

    //! Adds a user's estimate to this frame. \p moved if it is not what the last one was.
    void add(int user, const cfloat* y, float noise, bool moved, float tolerance);
    //! Ends the frame, and leaves the errors of a typical wave in the fit.
    Verdict judge(float tolerance);
    //! Empty unless the chains are condemned.
    const Fault& fault() const { return d_fault; }
    void forget();

private:
    struct User {
        CommonWave wave;
        bool heard = false, planar = false;
    };

    bool is_no_room(const cfloat* wave, float variance, double chance, float tolerance);
    bool share_their_errors(const CommonWave& first, const CommonWave& second, float tolerance);

    const DirectionGrid& d_grid;
    PlaneWaveFit& d_fit;
    MultipathTest& d_room;
    std::vector<User> d_users;
    Complexes d_ratio;
    Fault d_fault;
    unsigned d_frames = 0;
};

} // namespace gr::ccm::dsp
