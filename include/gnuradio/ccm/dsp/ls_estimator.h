// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/burst_report.h>
#include <gnuradio/ccm/dsp/frame_format.h>
#include <gnuradio/ccm/dsp/link.h>

namespace gr::ccm::dsp {

/*!
 * \brief Correlates each pilot, measures its noise and interference, and says whether it is there.
 *
 *     ĥ = (1/L) Σ_n x(n) s*(n) exp(−j ω n)                                     eq. (23)
 *     σ² = ‖x − ĥ s exp(j ω n)‖² / (L (L − 1))
 *
 * over the L measured samples of the slot, for the pilot s and the user's carrier offset ω.
 * Wideband pilots give an estimate on each subcarrier.
 */
class LsEstimator
{
public:
    LsEstimator(const Link& link, const FrameFormat& format);
    ~LsEstimator();

    //! What frame synchronisation found. Without it, offsets are 0 and pilots are present.
    struct Arrival {
        std::int64_t sample = 0;
        double offset_hz = unknown;
        const BurstReport* report = nullptr;
    };

    /*!
     * \param users [user], with their pilots; what is measured is written
     * \param ls    [user][antenna][subcarrier]; users of one pilot get the same
     */
    void process(Rows users, AntennaSamples<const cfloat> samples, Arrival arrival, cfloat* ls);

private:
    struct State;
    std::unique_ptr<State> d_state;
};

} // namespace gr::ccm::dsp
