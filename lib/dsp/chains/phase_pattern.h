// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "chains/common_wave.h"
#include "chains/multipath_test.h"
#include "chains/plane_wave_fit.h"

namespace gr::ccm::dsp {

/*!
 * \brief Finds a calibration that was stale before the run began, from the phases across the array.
 *
 * Statistic. Each user's recent estimates are averaged, and a plane wave is fitted to the phases of
 * that mean. The user is *planar* if no antenna's phase error exceeds the tolerance by more than
 * three standard deviations of its noise.
 *
 * Decision. One planar user shows that the chains are well. Otherwise they are declared faulty if
 * - multipath is unlikely to give a user's phase errors beside such equal magnitudes, by the
 *   MultipathTest, or
 * - two users in different directions have the same phase errors.
 *
 * Thresholds. "Unlikely" is a probability below 10⁻³, or below 10⁻² for a user who was planar a
 * frame ago. Both are empirical, on the sweep of `benchmarks/run validity`.
 *
 * The antennas must have one polarisation, and a near user's curvature must have been taken out.
 * If their patterns differ, the magnitudes say nothing, and the test can only warn.
 */
class PhasePattern
{
public:
    struct Verdict {
        bool planar = false;     //!< some user is, and is strong enough to have shown a fault
        bool not_planar = false; //!< no such user is, and some user is strong enough to say so
    };

    PhasePattern(const DirectionGrid& grid, int users);

    //! Adds a user's estimate to this frame. \p moved if its propagation has just changed.
    void add(int user, const cfloat* y, float noise, bool moved, float tolerance);
    //! Ends the frame.
    Verdict judge(float tolerance);
    const Fault& fault() const { return d_fault; }
    //! The phase errors of a typical user, in radians.
    const Floats& errors() const { return d_fit.errors(); }
    void forget();

private:
    struct User {
        CommonWave wave;
        bool received = false, planar = false;
    };

    bool rules_out_multipath(const cfloat* wave, float variance, double chance, float tolerance);
    bool have_the_same_errors(const CommonWave& first, const CommonWave& second, float tolerance);

    const DirectionGrid& d_grid;
    const bool d_patterns_differ;
    PlaneWaveFit d_fit;
    MultipathTest d_multipath;
    std::vector<User> d_users;
    Complexes d_ratio;
    Fault d_fault;
    unsigned d_frames = 0;
};

} // namespace gr::ccm::dsp
