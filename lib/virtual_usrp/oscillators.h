// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "timekeeper.h"

namespace gr::ccm::usrp {

/*!
 * \brief The phases that the local oscillators give the chains of one side, anew at every tune.
 *
 * | Synthesis   | in UHD 4.3's host/                                                            |
 * | ----------- | ----------------------------------------------------------------------------- |
 * | per_board   | a B210's two channels share one synthesiser                                   |
 * | timed       | a UBX repeats only under a command time, with the time set on a PPS edge, on  |
 * |             | a master clock of 200 MHz (lib/usrp/dboard/db_ubx.cpp:705 and 895), and below |
 * |             | 1 GHz only on a daughterboard clock of 20 MHz (docs/dboards.dox:379)          |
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

    //! \param clock of the channel's board
    void tune(int channel, double carrier_hz, const Timekeeper& clock);
    //! Whether a TwinRX's channel still has the IF sign of another carrier.
    bool is_mirrored(int channel) const;
    //! Of unit size, or 0 if no oscillator reaches the channel.
    dsp::cfloat phasor(int channel) const;

    std::vector<Routing> routing;
    std::array<bool, lo_outputs> outputs_enabled{};

private:
    struct Superhet {
        double carrier_hz = 1e9, command_time_s = 0;
        double signed_for_hz = 1e9; //!< the carrier at which its IF sign was last set
    };

    void set_if_signs(int channel, double carrier_hz, double command_time_s);
    dsp::cfloat draw(int stream, std::uint64_t position) const;
    //! The channel whose synthesiser this one uses, or -1.
    int supplier(int channel) const;

    const Options& d_options;
    const int d_side;
    std::vector<dsp::cfloat> d_synthesisers, d_own;
    std::vector<Superhet> d_superhets;
};

} // namespace gr::ccm::usrp
