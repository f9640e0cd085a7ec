// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/vectors.h"

#include <gnuradio/ccm/dsp/signal_receiver.h>

namespace gr::ccm::dsp {

//! A ReceivedFrame of the active channels, before its faults have the array's numbers.
struct Measurement : ReceivedFrame {
    std::vector<char> copied, silent; //!< [channel]
    bool copies_are_certain = false;
    bool may_lie_at_dc = false; //!< a signal that was not found

    //! It keeps its memory.
    void reset(int user_count, int channels, int subcarriers)
    {
        users.assign(user_count, {});
        values.assign(std::size_t(user_count) * channels * subcarriers, 0);
        chains.assign(channels, {});
        copied.assign(channels, false);
        silent.assign(channels, false);
        copies_are_certain = may_lie_at_dc = false;
        start = 0;
    }
};

//! One kind of signal that is not gr-ccm's own: how its samples become LS estimates.
class SignalEstimator
{
public:
    using Layout = SignalReceiver::Layout;
    using Channels = const std::vector<const cfloat*>&;
    using Take = const std::function<void(const Measurement&)>&;

    virtual ~SignalEstimator() = default;
    virtual void estimate(Channels channels, int items, Take take) = 0;
    virtual void restart() {}

    const Layout layout;

protected:
    explicit SignalEstimator(Layout pieces) : layout(pieces) {}
};

std::unique_ptr<SignalEstimator>
make_known_waveform(const WaveformDesign& design, int channels, bool follows);
std::unique_ptr<SignalEstimator> make_pilot_grid(const GridDesign& design, int channels);
std::unique_ptr<SignalEstimator> make_unknown_signal(const BlockDesign& design, int channels);

} // namespace gr::ccm::dsp
