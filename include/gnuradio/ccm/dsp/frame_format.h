// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <gnuradio/ccm/dsp/types.h>
#include <vector>

namespace gr::ccm::dsp {

enum class Scheduling {
    fixed,   //!< user k keeps pilot k
    live,    //!< a user is silent in a frame whose schedule has not reached it
    lockstep //!< a frame waits for its schedule; for simulation, which has no clock
};

struct FrameConfig {
    int pilots = 1;
    int beams = 1;        //!< training slots per pilot
    int slot_length = 16; //!< samples of a slot that are measured
    int guard = 4;        //!< samples before and after them, which absorb timing errors
    int subcarriers = 0;  //!< the SRS length, at least 36; 0 for narrowband pilots
    int comb = 2;
    int cyclic_shifts = 1; //!< pilots that share one comb tooth
    int sequence_group = 0;
    Scheduling scheduling = Scheduling::fixed;
    int schedule_latency = 2; //!< frames from a pilot to the schedule that it leads to
    double sample_rate_hz = 1e6;
    double period_s = 0.01;
    int lead_frames = 8; //!< bursts are handed to the radio this far ahead
    double max_offset_hz = 10e3;
    int data_symbols = 0;   //!< after the pilots, and after the training
    int wideband_beams = 0; //!< per user, over all subcarriers; 0 trains at one frequency
    int users = 0;          //!< whose wideband beams are trained; 0 means one for each pilot
};

/*!
 * \brief What both ends agree on: the pilots, the training and their place in time.
 *
 * Pilots and training beams take turns in time, so no carrier offset can mix them up. A slot
 * is a tone at an eighth of the sample rate, clear of the radio's DC spur. A wideband slot is
 * one SRS symbol, sent twice as a pilot and once in the training.
 */
class FrameFormat
{
public:
    static constexpr int preamble_length = 256;
    static constexpr int header_symbols = 49;
    static constexpr int header_symbol_length = 8;
    static constexpr int symbols_per_phase_pilot = 8;
    static constexpr double tone_step = 2 * pi / 8;

    explicit FrameFormat(const FrameConfig& config);

    const FrameConfig& config() const { return d_config; }
    bool wideband() const { return d_config.subcarriers > 0; }
    //! Per antenna in an LS estimate.
    int values() const { return wideband() ? d_config.subcarriers : 1; }
    int fft_size() const { return d_fft_size; }
    int prefix() const { return d_fft_size / 8; }

    int tone_slot_length() const { return d_config.slot_length + 2 * d_config.guard; }
    int pilot_slot_length() const;
    int pilot_slot(int pilot) const;
    //! The slots of the data, with a phase pilot before every few and after the last.
    int data_slots() const
    {
        const int symbols = d_config.data_symbols;
        return symbols
                   ? symbols + (symbols + symbols_per_phase_pilot - 1) / symbols_per_phase_pilot + 1
                   : 0;
    }
    //! The end of a frame: an empty slot, so that no late pilot meets data, and then those slots.
    int data_length() const { return (data_slots() + (data_slots() > 0)) * tone_slot_length(); }
    int uplink_length() const
    {
        return (pilot_slot(d_config.pilots - 1) + 1) * pilot_slot_length() + data_length();
    }
    int training_length() const
    {
        return training_turns() * trained_beams() * training_slot_length() + data_length();
    }
    //! Users of one pilot are trained together, but wideband beams user by user.
    int training_turns() const
    {
        return d_config.wideband_beams ? std::max(d_config.pilots, d_config.users)
                                       : d_config.pilots;
    }
    int trained_beams() const
    {
        return d_config.wideband_beams ? d_config.wideband_beams : d_config.beams;
    }
    int training_slot_length() const
    {
        return d_config.wideband_beams ? pilot_slot_length() - d_fft_size : tone_slot_length();
    }
    //! Per antenna in a downlink estimate.
    int downlink_values() const { return d_config.wideband_beams ? values() : 1; }
    int payload_length(bool downlink) const
    {
        return downlink ? training_length() : uplink_length();
    }
    //! From the start of the preamble.
    int payload_start(bool downlink) const;
    //! A sample's noise over that of the estimate made from it.
    double spreading_gain(bool downlink) const;

    int period() const;
    //! Where in its period a burst belongs.
    int burst_start(bool downlink) const { return period() / 16 + (downlink ? 0 : period() / 2); }
    //! \throws std::invalid_argument if the burst does not fit its part of the period
    void check_period(bool downlink) const;

    //! In cycles per sample.
    double subcarrier_frequency(int pilot, int subcarrier) const;
    //! The pilot's value on each subcarrier.
    std::vector<cfloat> pilot_sequence(int pilot) const;

private:
    FrameConfig d_config;
    int d_fft_size = 0;
};

//! The low-PAPR sequence of 3GPP TS 38.211 §5.2.2, for lengths of 36 and more.
std::vector<cfloat> srs_sequence(int length, int group, int number, double cyclic_shift);

//! Samples of several antennas, whether they come as one stream each or interleaved.
template <class Sample>
struct AntennaSamples {
    Sample* const* channels;
    int stride;

    Sample& operator()(int antenna, int index) const
    {
        return channels[antenna][std::ptrdiff_t(index) * stride];
    }
};

} // namespace gr::ccm::dsp
