// SPDX-License-Identifier: GPL-3.0-or-later
#include "oscillators.h"

#include <gnuradio/ccm/dsp/randomness.h>
#include <random>

namespace gr::ccm::usrp {

namespace {

//! A TwinRX's second LO takes the side that is free of the higher mixing products, and each LO
//! above its signal inverts the spectrum: lib/usrp/dboard/twinrx/twinrx_experts.cpp:36 to 208.
bool inverts_spectrum(double carrier_hz)
{
    constexpr double second_if_hz = 150e6, half_band_hz = 40e6;
    const double first_if_hz = carrier_hz > 1.8e9 ? 1.25e9 : 2.345e9;
    const bool first_above = carrier_hz <= 5.1e9;
    const double first_hz = std::max(carrier_hz, 50e6) + (first_above ? 1 : -1) * first_if_hz;
    const auto lowest_spur_order = [&](double second_hz) {
        int lowest = 6;
        for (int i = 1; i < 6; ++i)
            for (int j = 1; j < 6; ++j)
                if (std::abs(std::abs(i * first_hz - j * second_hz) - second_if_hz) < half_band_hz)
                    lowest = std::min(lowest, std::max(i, j));
        return lowest;
    };
    return first_above != (lowest_spur_order(first_if_hz + second_if_hz) >=
                           lowest_spur_order(first_if_hz - second_if_hz));
}

} // namespace

Oscillators::Oscillators(const Options& options, int side)
    : routing(options.channels),
      d_options(options),
      d_side(side),
      d_synthesisers(options.channels, 1),
      d_own(d_synthesisers),
      d_superhets(options.channels)
{
}

dsp::cfloat Oscillators::draw(int stream, std::uint64_t position) const
{
    return dsp::Randomness(d_options.chain_seed, 2 + 2 * stream + d_side, position).phasor();
}

//! Tuning one channel sets the IF signs of both, and once only for each command time:
//! lib/usrp/dboard/twinrx/twinrx_experts.cpp:238, lib/experts/expert_container.cpp:89.
void Oscillators::set_if_signs(int channel, double carrier_hz, double command_time_s)
{
    d_superhets[channel].carrier_hz = carrier_hz;
    for (int each = channel & ~1; each <= std::min(channel | 1, d_options.channels - 1); ++each) {
        Superhet& own = d_superhets[each];
        if (command_time_s == 0 || command_time_s != own.command_time_s)
            own.signed_for_hz = own.carrier_hz;
        own.command_time_s = command_time_s;
    }
}

bool Oscillators::is_mirrored(int channel) const
{
    const Superhet& own = d_superhets[channel];
    return own.carrier_hz != own.signed_for_hz &&
           inverts_spectrum(own.carrier_hz) != inverts_spectrum(own.signed_for_hz);
}

void Oscillators::tune(int channel, double carrier_hz, const Timekeeper& clock)
{
    const bool timed = clock.command_time_s > clock.now_s();
    const bool in_step = timed && clock.was_set_by_pps() && d_options.master_clock_hz != 184.32e6;
    const std::uint64_t fixed = std::uint64_t(carrier_hz),
                        chance = d_options.repeatable ? fixed : std::random_device()();
    const Synthesis synthesis = d_options.model->synthesis;
    const bool repeats = synthesis == Synthesis::timed
                             ? in_step && (carrier_hz >= 1e9 || d_options.dboard_clock_hz == 20e6)
                         : synthesis == Synthesis::twinrx ? timed
                                                          : synthesis != Synthesis::own;
    d_own[channel] = draw(channel, repeats ? fixed : chance);
    if (synthesis == Synthesis::twinrx)
        set_if_signs(channel, carrier_hz, clock.command_time_s);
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
