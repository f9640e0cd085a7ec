// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/link.h>

namespace gr::ccm::dsp {

/*!
 * \brief Each user's ν orthonormal training beams at the downlink carrier, strongest first.
 *
 *     R_d = Σ_g p_g a_g(f_d) a_g(f_d)ᴴ = V Λ Vᴴ,    B = the first ν columns of V eq. (39)
 *
 * The eigenvalues are at the uplink's level, without μ. For Training::dft and Training::random they
 * are the powers bᴴ R_d b of those beams. Training beam i lowers the error by λ_i² / (λ_i + σ²/μ),
 * from which LinkConfig::auto_beams counts the beams that pay.
 */
class Beamformer
{
public:
    explicit Beamformer(const Link& link);
    ~Beamformer();

    /*!
     * \param pas         [row][cell]; a user's paths are summed
     * \param user_info   [user]
     * \param beams       [user][beam][antenna]
     * \param eigenvalues [user][beam]
     */
    void
    process(Rows rows, const float* pas, RowInfo* user_info, cfloat* beams, float* eigenvalues);
    //! The most beams that are counted as worth training, from 1 to ν.
    void set_beam_limit(int beams);

private:
    struct State;
    std::unique_ptr<State> d_state;
};

} // namespace gr::ccm::dsp
