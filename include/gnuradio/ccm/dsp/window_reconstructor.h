// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/link.h>

namespace gr::ccm::dsp {

/*!
 * \brief The PAS of the paper's methods, from one filtered estimate h and its window.
 *
 *     R = Σ_g p_g a_g a_gᴴ                                                     eq. (37)
 *
 * The method gives the shape of p. The paper leaves its scale open; here tr R = ‖h‖².
 */
class WindowReconstructor
{
public:
    explicit WindowReconstructor(const Link& link);
    ~WindowReconstructor();

    //! \p channel is [row][antenna], \p pas is [row][cell].
    void process(Rows rows, const cfloat* channel, const Bearing* bearings, float* pas);

private:
    struct State;
    std::unique_ptr<State> d_state;
};

} // namespace gr::ccm::dsp
