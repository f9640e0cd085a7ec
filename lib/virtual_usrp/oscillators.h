// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "options.h"

namespace gr::ccm::usrp {

/*!
 * \brief The phases that the local oscillators give the chains of one side, anew at every tune.
 *
 * | Synthesis   | in UHD 4.3's host/                                                            |
 * | ----------- | ----------------------------------------------------------------------------- |
 * | per_board   | a B210's two channels share one synthesiser                                   |
 * | timed       | a UBX repeats only under a command time (lib/usrp/dboard/db_ubx.cpp:895), and |
 * |             | below 1 GHz only on a clock of 20 MHz (docs/dboards.dox:379)                  |
 * | twinrx      | its own, its companion's or the exported LO; the digital shift must be timed  |
 * | halved      | an N310's external LO leaves 180° per daughterboard (docs/usrp_n3xx.dox:1143) |
 * | distributed | an N321 feeds each board through an output that must be enabled               |
 * |             | (lib/usrp/dboard/rhodium/rhodium_radio_control_init.cpp:525)                  |
 */
class Oscillators
{
public:
    static constexpr int lo_outputs = 4;

    struct Routing {
        std::string source = "internal";
        bool exported = false;
    };

    Oscillators(const Options& options, int side);

    //! \param timed whether the board had a command time that was still to come
    void tune(int channel, double carrier_hz, bool timed);
    //! Of unit size, or 0 if no oscillator reaches the channel.
    dsp::cfloat phasor(int channel) const;

    std::vector<Routing> routing;
    std::array<bool, lo_outputs> outputs_enabled{};

private:
    dsp::cfloat draw(int stream, std::uint64_t position) const;
    //! The channel whose synthesiser this one uses, or -1.
    int supplier(int channel) const;

    const Options& d_options;
    const int d_side;
    std::vector<dsp::cfloat> d_synthesisers, d_own;
};

} // namespace gr::ccm::usrp
