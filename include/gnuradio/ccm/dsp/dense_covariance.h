// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/link.h>

namespace gr::ccm::dsp {

/*!
 * \brief Expands a PAS to the M×M covariance, for those who ask to see it.
 *
 *     R = Σ_g p_g a_g a_gᴴ + white · I,    at either carrier, and without μ    eq. (37), (39)
 */
class DenseCovariance
{
public:
    DenseCovariance(const Link& link, bool downlink);
    ~DenseCovariance();

    //! \p pas is [row][cell]; \p covariance is [user][antenna][antenna], summed over paths.
    void process(Rows rows, const float* pas, cfloat* covariance);

private:
    struct State;
    std::unique_ptr<State> d_state;
};

} // namespace gr::ccm::dsp
