// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/burst_report.h>
#include <gnuradio/ccm/dsp/fault.h>
#include <memory>
#include <optional>
#include <pmt/pmt.h>
#include <string>
#include <vector>

namespace gr::ccm {

/*!
 * \brief The `ccm_frame` tag, which stands on the first item of every frame.
 *
 * As a PMT it is a dictionary with these members' names and those of dsp::row_fields, the latter
 * as vectors with one entry per row. Any key may be left out, and a number stands for all rows.
 * Numbers and their sequences may be of any type.
 */
struct frame_info {
    std::uint64_t frame = 0;
    double time = dsp::unknown;         //!< of the burst, in seconds of radio time
    std::optional<std::int64_t> sample; //!< the same in samples
    double burst_offset_hz = dsp::unknown;
    bool locked = true; //!< false if the timing is no good for transmitting
    std::string fault;  //!< why all rows are invalid
    std::vector<dsp::RowInfo> rows;
    std::string warning; //!< a suspicion that a healthy link may raise too
    //! How much earlier than its `sample` implies a user's burst is to be sent.
    double advance_samples = dsp::unknown;
    //! From frame_sync to the blocks that judge pilots and chains. It is not in the dictionary.
    dsp::BurstReport report;
    //! While there is a fault: its code, and the channels that it is on.
    dsp::Fault::Code fault_code = dsp::Fault::other;
    std::vector<std::int32_t> fault_channels;
    //! Of the transmit chains, for the burst_framer to undo. They are not in the dictionary.
    std::shared_ptr<const std::vector<dsp::cfloat>> transmit_gains;

    static const pmt::pmt_t& key();

    //! An untagged frame: every user valid, on its own pilot, with the noise to be estimated.
    void reset(std::uint64_t number, int users, int paths);
    //! Takes over what \p dictionary says. One that does not fit is a fault, and gives false.
    bool read(const pmt::pmt_t& dictionary);
    //! Makes all rows invalid. The first fault is the one that is kept.
    void flag(const dsp::Fault& cause);
    void flag(const std::string& cause,
              dsp::Fault::Code code = dsp::Fault::other,
              const std::vector<std::int32_t>& channels = {});
};

} // namespace gr::ccm
