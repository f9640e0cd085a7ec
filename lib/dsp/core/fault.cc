// SPDX-License-Identifier: GPL-3.0-or-later
#include <algorithm>
#include <gnuradio/ccm/dsp/fault.h>
#include <utility>

namespace gr::ccm::dsp {

namespace {

struct Entry {
    Fault::Code code;
    const char* name;
    const char* sentence; //!< # stands for a number, and @ for " on channel 1, channel 4"
};

// clang-format off
#define FAULT(code, sentence) Entry{ Fault::code, #code, sentence }
constexpr Entry table[] = {
    Entry{ Fault::none, "", "" },
    FAULT(absent, "no pilot is heard"),
    FAULT(misaligned, "the user's timing is not aligned: its pilot lies beyond the guard"),
    FAULT(overlapped, "another user's pilot overlaps this one: align their timing, or widen the "
                      "guard"),
    FAULT(interfered, "interference lies on the pilot's frequency"),
    FAULT(damaged, "the pilot does not match its preamble: it is cut or displaced, or the user's "
                   "frame format differs"),
    FAULT(drowned, "other traffic drowns the waveform"),
    FAULT(no_signal, "no signal stands out of the noise"),
    FAULT(squelched, "the signal is below the squelch"),
    FAULT(at_dc, "nothing stands out but DC, where a carrier cannot be told from the chains' own "
                 "offsets: tune beside the signal"),
    FAULT(stalled, "no samples arrive@: check the radio's connection, its PPS and its start time"),
    FAULT(overflow, "samples were dropped (overflow)@"),
    FAULT(not_finite, "samples are not finite@"),
    FAULT(clipping, "lower the gain: clipping@"),
    FAULT(dead_input, "the input is dead: no signal@"),
    FAULT(all_dead, "the input is dead: no channel has any signal or noise"),
    FAULT(copied, "check the wiring: the same samples, noise and all, are copied@"),
    FAULT(mirrored, "I and Q are swapped: mirrored spectrum@"),
    FAULT(all_mirrored, "I and Q are swapped: mirrored spectrum on all channels"),
    FAULT(retuned, "the carrier was retuned from # to # kHz, which the link and its calibration "
                   "are not for"),
    FAULT(settling, "the radio is settling after a retune"),
    FAULT(calibration_signal, "it holds a calibration signal, not the antennas'"),
    FAULT(no_burst, "no burst was found"),
    FAULT(offset_too_large, "raise max_offset_hz: the carrier offset of about # kHz lies beyond "
                            "the search"),
    FAULT(unnumbered, "the beacon's frame number is unreadable"),
    FAULT(aligning, "the channels are still being aligned: each must hear the user"),
    FAULT(frequency_off, "lock the radios to one reference: the frequency is off@"),
    FAULT(jitter, "check the oscillators: the phase jitters@"),
    FAULT(late, "check the PPS, or calibrate again: the samples are up to # late@"),
    FAULT(early, "check the PPS, or calibrate again: the samples are up to # early@"),
    FAULT(dead_chain, "check the cable, or mask the antenna: no signal@"),
    FAULT(gain_changed, "the gain has changed, or the signal is lost,@"),
    FAULT(phase_off, "calibrate again: the phase is off@"),
    FAULT(stale_calibration, "the calibration is stale: the channels are equally strong, but "
                             "their phases fit no plane wave"),
    FAULT(swapped_cables, "check the cable order: channel # and channel # fit when swapped"),
    FAULT(learning_receive, "the receive chains are still being learnt"),
    FAULT(learning_transmit, "the transmit chains are still being learnt"),
    FAULT(drift, "the chains' phases, gains or delays have moved a little: calibrate again soon"),
    FAULT(weak_chain, "a fading null, or a loose antenna: little is heard@"),
    FAULT(not_planar, "the phases fit no plane wave, as in a room: in the open, calibrate again"),
    FAULT(turning, "the chains' phases jump from frame to frame, so the rows have a channel but no "
                   "bearing"),
    FAULT(misfit, "some subcarriers fit no paths, so their LS estimates were kept: are the "
                  "subcarriers' indices right, and are unused ones left out?"),
    FAULT(bad_tag, "the ccm_frame tag does not fit"),
    FAULT(out_of_step, "input # lacks this frame: the inputs were out of step"),
    FAULT(other_stream, "input # has frame numbers of another stream"),
    FAULT(front_end_silent, "front end # sent nothing for this frame"),
    FAULT(front_end_clock, "front end # heard this frame at another time: do the radios share a "
                           "PPS?"),
    FAULT(other, ""),
};
#undef FAULT
// clang-format on

constexpr bool table_follows_the_codes()
{
    int place = 0;
    for (const Entry& entry : table)
        if (entry.code != place++)
            return false;
    return place == Fault::other + 1;
}
static_assert(table_follows_the_codes());
static_assert(int(Fault::absent) == absent && int(Fault::damaged) == damaged);

void append_channels(std::string& text, const std::vector<std::int32_t>& channels)
{
    constexpr std::size_t most_names = 16;
    for (std::size_t i = 0; i < std::min(channels.size(), most_names); ++i)
        text.append(i > 0 ? ", channel " : " on channel ").append(std::to_string(channels[i]));
    if (channels.size() > most_names)
        text.append(" and ").append(std::to_string(channels.size() - most_names)).append(" more");
}

} // namespace

void Fault::write(Code code, long first, long second)
{
    d_code = code;
    d_sentence.clear();
    for (const char letter : std::string_view(table[code].sentence)) {
        if (letter == '#')
            d_sentence += std::to_string(std::exchange(first, second));
        else if (letter == '@')
            append_channels(d_sentence, d_channels);
        else
            d_sentence += letter;
    }
}

const char* Fault::name_of(Code code) { return table[code].name; }

Fault::Code Fault::code_named(std::string_view name)
{
    const auto named = [&](const Entry& entry) { return entry.name == name; };
    return std::find_if(table, table + other, named)->code;
}

const char* describe_cause(std::int32_t cause)
{
    return cause >= no_cause && cause <= damaged ? table[cause].sentence : "";
}

} // namespace gr::ccm::dsp
