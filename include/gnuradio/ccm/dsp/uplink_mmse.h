// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/link.h>

namespace gr::ccm::dsp {

/*!
 * \brief The uplink estimate of each row, jointly over the users i of its pilot.
 *
 *     ĥ_k = R_k C⁻¹ y,    C = σ² I + Σ_i R_i                                   eq. (38)
 *     R_k = Σ_g p_g a_g a_gᴴ + white · I                                       eq. (37)
 *
 * This is the first line of (38), without its limit of large M. σ² is the noise power of one
 * antenna's y, the paper's 1/ρ_u. The predicted error per antenna is σ² tr(R_k C⁻¹) / M.
 */
class UplinkMmse
{
public:
    explicit UplinkMmse(const Link& link);
    ~UplinkMmse();

    //! \p channel and \p estimate are [row][antenna]. A missing noise power is estimated.
    void process(Rows rows, const cfloat* channel, const float* pas, cfloat* estimate);

private:
    struct State;
    std::unique_ptr<State> d_state;
};

} // namespace gr::ccm::dsp
