// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/frame_format.h>
#include <memory>

namespace gr::ccm::dsp {

/*!
 * \brief The training on wideband beams: an OFDM symbol for each, on the subcarriers of pilot 0.
 *
 *     X_m(n) = b_m*(n) s(n),    so that the user hears    Y(n) s*(n) = Σ_m b_m*(n) h_m(n)
 *
 * s is the pilot's sequence, which keeps the peaks low. The comb's other teeth show the noise.
 * Every user has slots of its own, whichever pilot it shares.
 */
class WidebandTraining
{
public:
    explicit WidebandTraining(const FrameFormat& format);
    ~WidebandTraining();

    //! \p beams is [beam][antenna][subcarrier].
    void add(int user, const cfloat* beams, int antennas, AntennaSamples<cfloat> training);
    //! Returns the noise power of one value of the \p feedback.
    float receive(int user, const cfloat* samples, double offset_hz, cfloat* feedback);

private:
    struct State;
    std::unique_ptr<State> d_state;
};

} // namespace gr::ccm::dsp
