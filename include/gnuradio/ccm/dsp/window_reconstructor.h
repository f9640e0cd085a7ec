// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/link.h>

namespace gr::ccm::dsp {

//! The PAS of the paper's methods, from one estimate and its window. It sums to the row's power.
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
