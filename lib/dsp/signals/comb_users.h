// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "chains/chain_turns.h"
#include "chains/shift_test.h"
#include "signals/comb_fit.h"

namespace gr::ccm::dsp {

/*!
 * \brief Each user's LS estimate from a CombFit: its paths, and the residual within its window.
 *
 * Every run of pilot symbols gives an estimate. These are turned onto the first before they are
 * averaged, and so is each path that has a Doppler shift of its own. What they differ by beyond the
 * noise counts as error. A carrier offset leaks a copy of one user's channel through a cover code
 * into another's, which is taken back.
 */
class CombUsers
{
public:
    explicit CombUsers(CombFit& fit);

    //! Writes its users, and unless another comb has done so, what they show of the chains.
    void estimate(SignalEstimator::Channels frame, Measurement& found, bool& inspected);

private:
    struct User {
        const CombUser& design;
        int runs;
        Complexes despreading; //!< [run][segment]
        Complexes gains;       //!< [run][channel][path], zero for the paths of others
        float noise_gain = 0;  //!< of one run
        float leak = 0;        //!< power
    };

    int paths() const { return int(d_fit.paths.size()); }
    int run_size() const { return d_fit.channels * paths(); }
    bool owns(const User& user, int path) const
    {
        return d_fit.paths[path].window == user.design.window;
    }
    cfloat gain(const User& user, int run, int m, int path) const
    {
        return user.gains[run * run_size() + m * paths() + path];
    }
    void decode(User& user);
    void take_back_leak(User& strong, User& weak);
    bool is_present(const User& user) const;
    //! Returns the power by which the runs differ, beyond the noise.
    float align_runs(const User& user);
    //! Returns the noise of a subcarrier over that of z.
    float add_residual(const User& user);
    void add_paths(const User& user);
    void inspect_chains(const User& user, Measurement& found);
    void name_shifted_chains(SignalEstimator::Channels frame, Measurement& found);

    CombFit& d_fit;
    Fft d_fft;
    ShiftTest d_delays;
    ChainTurns d_turns;
    std::vector<User> d_users;
    Complexes d_response, d_phases, d_mean, d_ramp, d_padded, d_transform;
    Floats d_mask, d_levels;
};

} // namespace gr::ccm::dsp
