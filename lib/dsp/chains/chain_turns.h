// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/fft.h"

namespace gr::ccm::dsp {

/*!
 * \brief Compares two responses a and b of one user, chain by chain.
 *
 *     u_m = a_mᴴ b_m / (‖a_m‖ ‖b_m‖),    shape loss = 1 − mean(|u|)²,    loss = 1 − |mean(u)|²
 *
 * The norms are without the noise. Chains that have turned give a loss, but none of shape.
 */
class ChainTurns
{
public:
    explicit ChainTurns(int chains) : d_turns(chains) {}

    //! Both are [chain][length], and have this \p noise in each value.
    void compare(const cfloat* before, const cfloat* after, int length, float noise);

    //! From most other chains, in radians: 0 unless it stands out, NaN if the chain is too weak.
    float turn(int chain) const { return d_turns[chain]; }

    float loss = 0, shape_loss = 0;
    float gain_loss = 0;      //!< of the chains' magnitudes, in the same way
    bool two_groups = false;  //!< some chains of three or more have all turned alike
    bool by_quarters = false; //!< every turn is a multiple of 90°

private:
    Floats d_turns;
};

/*!
 * \brief Notices chains that take a new phase from frame to frame, as those of Wi-Fi cards do.
 *
 * A user who moves changes the shape of each chain's response over the subcarriers, unless all its
 * paths come from one direction. Then only turns by quarters, or in two groups, tell of the chains.
 */
class TurningTest
{
public:
    TurningTest(int chains, int subcarriers);

    //! Takes the next response, [chain][subcarrier], and returns is_turning().
    bool add(const cfloat* response, float noise);
    bool is_turning() const { return d_turning; }
    void forget();

private:
    void align_timing(const cfloat* response);
    float share_beside_first_direction(const cfloat* response, float noise);

    const int d_chains, d_subcarriers;
    Fft d_fft;
    Complexes d_last, d_padded, d_transform;
    Floats d_profile;
    ChainTurns d_turns;
    //! A bit for each of the last frames: any turn; one of the chains; one that only they can make
    std::uint32_t d_turned = 0, d_likely = 0, d_certain = 0;
    bool d_turning = false;
};

} // namespace gr::ccm::dsp
