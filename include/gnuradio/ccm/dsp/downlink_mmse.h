// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/link.h>

namespace gr::ccm::dsp {

/*!
 * \brief Rebuilds downlink channels from what users heard of the training.
 *
 *     y = Bᴴ h + n,    with B the sum of the beams of the pilot's users        eq. (40)
 *     ĥ = R B (Bᴴ R B + σ² I)⁻¹ y,    R = μ R_d                                eq. (41)
 *
 * For a user with a pilot alone, B holds eigenvectors, and ĥ = Σ_i b_i y_i μλ_i / (μλ_i + σ²).
 * Methods without a covariance take ĥ = B y, or matching pursuit. Where μ is not given, it is
 * (‖y‖² − νσ²) / Σ λ_i.
 */
class DownlinkMmse
{
public:
    explicit DownlinkMmse(const Link& link);
    //! For the \p beams of a WidebandBeamformer, whose users each have a training alone.
    DownlinkMmse(const Link& link, int subcarriers, int beams);
    ~DownlinkMmse();

    struct Training {
        const float* pas;         //!< [row][cell]
        const cfloat* beams;      //!< [user][beam][antenna]
        const float* eigenvalues; //!< [user][beam]
    };

    /*!
     * \param users    [user], as the beamformer gave them; the predicted NMSE is written
     * \param feedback [user][beam]: the beams summed over the pilot's users, times h, plus noise
     * \param noise_power [user] of one feedback value; NaN marks feedback that did not come
     * \param estimate [user][antenna]
     */
    void process(Rows users,
                 const Training& training,
                 const cfloat* feedback,
                 const float* noise_power,
                 cfloat* estimate);

private:
    struct State;
    std::unique_ptr<State> d_state;
};

//! Adds a user's counted beams to \p sum, [beam][antenna]: what is sent for the user's pilot.
void add_trained_beams(const RowInfo& user, const cfloat* beams, int antennas, cfloat* sum);

} // namespace gr::ccm::dsp
