// SPDX-License-Identifier: GPL-3.0-or-later
#include "oscillators.h"

#include <gnuradio/ccm/dsp/randomness.h>
#include <random>

namespace gr::ccm::usrp {

Oscillators::Oscillators(const Options& options, int side)
    : routing(options.channels),
      d_options(options),
      d_side(side),
      d_synthesisers(options.channels, 1),
      d_own(d_synthesisers)
{
}

dsp::cfloat Oscillators::draw(int stream, std::uint64_t position) const
{
    return dsp::Randomness(d_options.chain_seed, 2 + 2 * stream + d_side, position).phasor();
}

void Oscillators::tune(int channel, double carrier_hz, bool timed)
{
    const std::uint64_t fixed = std::uint64_t(carrier_hz),
                        chance = d_options.repeatable ? fixed : std::random_device()();
    const Synthesis synthesis = d_options.model->synthesis;
    const bool repeats = synthesis == Synthesis::timed
                             ? timed && (carrier_hz >= 1e9 || d_options.dboard_clock_hz == 20e6)
                         : synthesis == Synthesis::twinrx ? timed
                                                          : synthesis != Synthesis::own;
    d_own[channel] = draw(channel, repeats ? fixed : chance);
    if (synthesis == Synthesis::own || synthesis == Synthesis::timed)
        return;
    const dsp::cfloat phasor = draw(max_channels + channel, chance);
    const bool halved = synthesis == Synthesis::halved && d_options.external_lo[d_side];
    d_synthesisers[channel] = halved ? std::copysign(1.0f, phasor.real()) : phasor;
}

int Oscillators::supplier(int channel) const
{
    const Synthesis synthesis = d_options.model->synthesis;
    const bool unplugged = listed(d_options.faults.no_lo_cable, channel);
    if (synthesis == Synthesis::per_board || synthesis == Synthesis::halved)
        return unplugged && d_options.external_lo[d_side] ? -1 : channel & ~1;
    if (synthesis != Synthesis::twinrx && synthesis != Synthesis::distributed)
        return channel;
    if (routing[channel].source == "internal")
        return channel;
    if (routing[channel].source == "companion")
        return (channel ^ 1) < d_options.channels ? channel ^ 1 : -1;
    const bool passed = synthesis == Synthesis::twinrx ||
                        outputs_enabled[channel / d_options.channels_per_board % lo_outputs];
    return routing[0].exported && passed && !unplugged ? 0 : -1;
}

dsp::cfloat Oscillators::phasor(int channel) const
{
    const int from = supplier(channel);
    return from < 0 ? 0 : d_synthesisers[from] * d_own[channel];
}

} // namespace gr::ccm::usrp
