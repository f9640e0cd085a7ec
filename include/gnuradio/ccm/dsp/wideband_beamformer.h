// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/link.h>

namespace gr::ccm::dsp {

/*!
 * \brief Each user's training beams over antennas and subcarriers together, strongest first.
 *
 *     R = Σ_p R_p ⊗ ((1 − ε) r_p r_pᴴ + ε r'_p r'_pᴴ),    r_p(n) = exp(−j 2π n τ_p)
 *
 * R_p is path p's covariance at the downlink carrier. Its delay τ_p is that of the uplink (Yin and
 * Gesbert, arXiv:2201.10829). The derivative r' allows for rays that fade otherwise there. The
 * beams are R's eigenvectors, found within the span of the paths' own strongest ones.
 */
class WidebandBeamformer
{
public:
    //! \param indices of each value's subcarrier, as the PathResolver had them
    WidebandBeamformer(const Link& link, const std::vector<int>& indices, int beams);
    ~WidebandBeamformer();

    /*!
     * \param rows, pas, delays of every path
     * \param user_info   [user]
     * \param beams       [user][beam][antenna][subcarrier]
     * \param eigenvalues [user][beam]
     */
    void process(Rows rows,
                 const float* pas,
                 const float* delays,
                 RowInfo* user_info,
                 cfloat* beams,
                 float* eigenvalues);

private:
    struct State;
    std::unique_ptr<State> d_state;
};

/*!
 * \brief A user's feedback on such beams: what it \p heard, [beam][subcarrier], summed over those.
 *
 *     y_b = Σ_n heard_b(n) exp(+j 2π n δ)
 *
 * Its timing δ differs from the base station's, and is taken as that which makes
 * Σ (1 − b/ν) |y_b|² largest: a small error of timing only moves power into the weaker beams.
 * The estimate is then the channel at the base station's timing, which no precoder minds.
 * \param noise_power of one sum
 */
void sum_training(const cfloat* heard,
                  int beams,
                  const std::vector<int>& indices,
                  float noise_power,
                  cfloat* feedback);

} // namespace gr::ccm::dsp
