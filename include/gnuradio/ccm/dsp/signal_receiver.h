// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <functional>
#include <gnuradio/ccm/dsp/burst_report.h>
#include <gnuradio/ccm/dsp/fault.h>
#include <gnuradio/ccm/dsp/signal_designs.h>
#include <memory>

namespace gr::ccm::dsp {

//! One frame's LS estimates, with what its samples show of the users and the RF chains.
struct ReceivedFrame {
    struct User {
        Fault::Code fault = Fault::none;
        float noise_power = 0, interference_power = 0;
        double offset = unknown; //!< of its carrier: in cycles per sample, or on a grid in bins
        double centre = 0;       //!< of its band, as a share of the sample rate
    };

    int start = 0; //!< in items, from the piece's first
    std::vector<User> users;
    std::vector<cfloat> values;             //!< [user][channel][subcarrier]
    std::vector<BurstReport::Chain> chains; //!< with their offsets in cycles per sample
    Fault fault;                            //!< of the chains, which spoils every user
    Fault warning;
};

/*!
 * \brief LS estimates from a signal that is not gr-ccm's own, piece by piece of a stream.
 *
 * Chains that carry the same noise are a fault. Those that are late, off in frequency or silent are
 * a warning, since a calibration may follow. A ChainMonitor judges them.
 */
class SignalReceiver
{
public:
    //! A piece has `step` items of its own, with `before` and `after` around them.
    struct Layout {
        int users, subcarriers, item_length, step, before, after;
    };

    //! \param follows whether it may search only where the last waveforms came from
    SignalReceiver(const WaveformDesign& design, const std::vector<bool>& active, bool follows);
    SignalReceiver(const GridDesign& design, const std::vector<bool>& active);
    SignalReceiver(const BlockDesign& design, const std::vector<bool>& active);
    ~SignalReceiver();

    const Layout& layout() const;
    int channels() const;
    //! Calls \p take for each frame that begins in the piece's own items. The last may be short.
    void receive(const cfloat* const* channels,
                 int items,
                 const std::function<void(const ReceivedFrame&)>& take);
    //! Forgets the earlier pieces.
    void restart();

private:
    struct State;
    std::unique_ptr<State> d_state;
};

//! Where a waveform is, at the full sample rate.
struct WaveformMatch {
    int start;
    double offset;   //!< of its carrier, in cycles per sample
    float power;     //!< of the correlation, on a scale that is the piece's own
    double slip = 0; //!< samples that it gains in each of the receiver's
};

//! The search alone, in \p count samples of each channel.
std::vector<WaveformMatch>
find_waveform(const SearchDesign& design, const std::vector<const cfloat*>& channels, int count);

} // namespace gr::ccm::dsp
