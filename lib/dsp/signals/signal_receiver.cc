// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/require.h"
#include "core/subnormals.h"
#include "signals/signal_estimator.h"

namespace gr::ccm::dsp {

struct SignalReceiver::State {
    explicit State(const std::vector<bool>& active)
    {
        for (const bool counts : active)
            places.push_back(counts ? active_count++ : -1);
        require_range("the active channels", active_count, 1, max_antennas);
        channels.resize(active_count);
    }

    //! Gives the masked channels their places, and names the faulty ones.
    void complete(const Measurement& found)
    {
        const int count = int(places.size()), length = estimator->layout.subcarriers;
        frame.start = found.start;
        frame.users = found.users;
        frame.chains.assign(count, {});
        for (int m = 0; m < count; ++m)
            if (places[m] >= 0)
                frame.chains[m] = found.chains[places[m]];
        name_chains(found);
        frame.values.assign(found.users.size() * count * length, 0);
        for (int user = 0; user < int(found.users.size()) && !frame.fault; ++user)
            for (int m = 0; m < count && !found.users[user].fault; ++m)
                if (places[m] >= 0)
                    std::copy_n(
                        row_of(found.values.data(), user * active_count + places[m], length),
                        length, row_of(frame.values.data(), user * count + m, length));
    }

    void name_chains(const Measurement& found)
    {
        const int count = int(places.size());
        const auto marked = [this](const std::vector<char>& marks) {
            return [this, &marks](int m) { return places[m] >= 0 && marks[places[m]]; };
        };
        const auto nonzero = [this](float BurstReport::Chain::* member) {
            return [this, member](int m) { return std::abs(frame.chains[m].*member) > 0; };
        };
        float delay = 0;
        for (const BurstReport::Chain& chain : frame.chains)
            delay = std::abs(chain.delay_samples) > std::abs(delay) ? chain.delay_samples : delay;
        frame.fault.clear();
        Fault& warning = frame.warning;
        warning.clear();
        if (!(found.copies_are_certain ? frame.fault : warning)
                 .set_on(Fault::copied, count, marked(found.copied)) &&
            !warning.set_on(Fault::frequency_off, count, nonzero(&BurstReport::Chain::offset_hz)) &&
            !warning.set_on(delay > 0 ? Fault::late : Fault::early, count,
                            nonzero(&BurstReport::Chain::delay_samples),
                            std::max(std::lround(std::abs(delay)), 1L)))
            warning.set_on(Fault::weak_chain, count, marked(found.silent));
        if (found.may_lie_at_dc && !warning)
            warning.set(Fault::at_dc);
    }

    std::vector<int> places; //!< of each channel among the active ones, or -1
    int active_count = 0;
    std::vector<const cfloat*> channels;
    std::unique_ptr<SignalEstimator> estimator;
    ReceivedFrame frame;
};

SignalReceiver::SignalReceiver(const WaveformDesign& design,
                               const std::vector<bool>& active,
                               bool follows)
    : d_state(std::make_unique<State>(active))
{
    d_state->estimator = make_known_waveform(design, d_state->active_count, follows);
}

SignalReceiver::SignalReceiver(const GridDesign& design, const std::vector<bool>& active)
    : d_state(std::make_unique<State>(active))
{
    d_state->estimator = make_pilot_grid(design, d_state->active_count);
}

SignalReceiver::SignalReceiver(const BlockDesign& design, const std::vector<bool>& active)
    : d_state(std::make_unique<State>(active))
{
    d_state->estimator = make_unknown_signal(design, d_state->active_count);
}

SignalReceiver::~SignalReceiver() = default;

const SignalReceiver::Layout& SignalReceiver::layout() const { return d_state->estimator->layout; }

int SignalReceiver::channels() const { return int(d_state->places.size()); }

void SignalReceiver::restart() { d_state->estimator->restart(); }

void SignalReceiver::receive(const cfloat* const* channels,
                             int items,
                             const std::function<void(const ReceivedFrame&)>& take)
{
    State& s = *d_state;
    require_range("a piece's items", items, 0, layout().before + layout().step + layout().after);
    for (std::size_t m = 0; m < s.places.size(); ++m)
        if (s.places[m] >= 0)
            s.channels[s.places[m]] = channels[m];
    const WithoutSubnormals flushed;
    s.estimator->estimate(s.channels, items, [&](const Measurement& found) {
        s.complete(found);
        take(s.frame);
    });
}

} // namespace gr::ccm::dsp
