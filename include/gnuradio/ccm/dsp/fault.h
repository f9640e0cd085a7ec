// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/types.h>
#include <string>
#include <string_view>
#include <vector>

namespace gr::ccm::dsp {

/*!
 * \brief Why a frame is invalid, or in doubt: a code, and the channels that it is on.
 *
 * Programs compare the code. Its sentence is for people, and comes from the table in
 * `core/fault.cc`. A fault that is set again keeps its memory.
 */
class Fault
{
public:
    //! Tags hold the names, so only the first six numbers, which are RowCause's, are fixed.
    enum Code : std::int32_t {
        none,
        // One user's pilot
        absent,
        misaligned,
        overlapped,
        interfered,
        damaged,
        drowned,
        no_signal,
        squelched,
        at_dc,
        // Samples
        stalled,
        overflow,
        not_finite,
        clipping,
        dead_input,
        all_dead,
        copied,
        mirrored,
        all_mirrored,
        retuned,
        settling,
        calibration_signal,
        // Synchronisation
        no_burst,
        offset_too_large,
        unnumbered,
        aligning,
        // Chains
        frequency_off,
        jitter,
        late,
        early,
        dead_chain,
        gain_changed,
        phase_off,
        stale_calibration,
        swapped_cables,
        learning_receive,
        learning_transmit,
        // Warnings
        drift,
        weak_chain,
        not_planar,
        turning,
        misfit,
        // Flowgraphs
        bad_tag,
        out_of_step,
        other_stream,
        front_end_silent,
        front_end_clock,
        other, //!< known only by its sentence
    };

    Fault() = default;
    //! The numbers go where the sentence has places for them.
    explicit Fault(Code code, long first = 0, long second = 0) { set(code, first, second); }

    void set(Code code, long first = 0, long second = 0)
    {
        d_channels.clear();
        write(code, first, second);
    }
    //! Sets it on those of \p count channels that are \p affected, or clears it if there are none.
    template <class Test>
    bool set_on(Code code, int count, const Test& affected, long first = 0, long second = 0)
    {
        d_channels.clear();
        for (int channel = 0; channel < count; ++channel)
            if (affected(channel))
                d_channels.push_back(channel);
        write(d_channels.empty() ? none : code, first, second);
        return !d_channels.empty();
    }
    void clear() { set(none); }

    explicit operator bool() const { return d_code != none; }
    Code code() const { return d_code; }
    const std::vector<std::int32_t>& channels() const { return d_channels; }
    //! What is wrong, with the cure where there is one.
    const std::string& sentence() const { return d_sentence; }

    static const char* name_of(Code code);
    //! A name that this release does not know is `other`.
    static Code code_named(std::string_view name);

private:
    void write(Code code, long first, long second);

    Code d_code = none;
    std::vector<std::int32_t> d_channels;
    std::string d_sentence;
};

} // namespace gr::ccm::dsp
