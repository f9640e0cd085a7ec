// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/frame_format.h>
#include <optional>
#include <pmt/pmt.h>

namespace gr::ccm {

//! The pilots of coming frames, from the scheduler's messages.
class schedule_table
{
public:
    explicit schedule_table(const dsp::FrameFormat& format);

    static pmt::pmt_t message(std::uint64_t frame, const std::vector<int>& pilots);
    //! False if the message is malformed.
    bool add(const pmt::pmt_t& message);

    //! Whether a block has to wait for this frame's schedule.
    bool pending(std::uint64_t frame) const;
    //! -1 if the user is silent, or the frame's schedule never came.
    int pilot(std::uint64_t frame, int user) const;

private:
    struct entry {
        std::optional<std::uint64_t> frame;
        std::vector<int> pilots;
    };

    const entry* find(std::uint64_t frame) const;
    bool initial(std::uint64_t frame) const;

    const dsp::FrameConfig d_config;
    std::vector<entry> d_entries;
};

} // namespace gr::ccm
