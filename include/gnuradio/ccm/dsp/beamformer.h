// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/link.h>

namespace gr::ccm::dsp {

/*!
 * \brief Each user's ν orthonormal training beams at the downlink carrier, strongest first.
 *
 * They are the dominant eigenvectors of the covariance. SBEM and LS train on DFT beams and CS
 * on random ones instead; their "eigenvalues" are the powers that the PAS puts in those beams.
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
