// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/frame_format.h>

namespace gr::ccm::dsp {

/*!
 * \brief The uncoded data of a frame: a symbol in each slot, on the pilots' own tone.
 *
 * The symbols follow from the frame's number, the user and the direction, so that a receiver can
 * count its errors. It finds its gain and its carrier offset, in r(n) = g e^{jωn} s(n), from the
 * phase pilots, and refines both with its own decisions.
 */
class Payload
{
public:
    //! \param points a power of two of them, each at the index that its bits spell
    Payload(const FrameFormat& format, std::vector<cfloat> points, bool downlink);

    struct Score {
        float bit_errors = 0.5f; //!< as a share
        float error_power = 1;   //!< of the symbols, at most 1
        float sinr = 0;          //!< 0 if the data are not there
    };

    //! Adds the user's slots to a \p frame, with a weight for each antenna.
    void add(std::uint64_t number, int user, const cfloat* weights, int antennas, cfloat* frame);
    //! Writes [slot][antenna], from a \p frame that has this carrier offset.
    void despread(const cfloat* frame, int antennas, double offset_hz, cfloat* slots);
    //! From one user's \p slots to its data \p symbols.
    Score receive(std::uint64_t number, int user, const cfloat* slots, cfloat* symbols);

private:
    struct Fit {
        cfloat gain;
        double turn; //!< radians a slot
        float coherence;
    };

    bool is_phase_pilot(int slot) const;
    void draw(std::uint64_t number, int user);
    int decide(cfloat symbol) const;
    //! To the slots whose \p expected values are not zero.
    Fit fit(const cfloat* slots, const std::vector<cfloat>& expected, double turn, double reach);
    void equalise(const cfloat* slots, const Fit& found);

    const FrameFormat d_format;
    const bool d_downlink;
    const int d_slots, d_start;
    std::vector<cfloat> d_points, d_sent, d_expected, d_equalised, d_ramp;
    std::vector<int> d_labels;
};

} // namespace gr::ccm::dsp
