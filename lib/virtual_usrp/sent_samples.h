// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ether.h"

namespace gr::ccm::usrp {

//! A copy of what a station sent within a span of its own time.
struct SentSamples {
    //! False if it sent nothing in [first, end).
    bool gather(Station& sender, std::int64_t first, std::int64_t end)
    {
        channels.resize(sender.channels);
        busy_from = end;
        busy_to = first;
        for (int index = 0; index < Station::packet_count; ++index) {
            const int count = sender.packets[index].count;
            const std::int64_t sent_at = sender.packets[index].start;
            const std::int64_t from = std::max(sent_at, first), to = std::min(sent_at + count, end);
            if (from >= to)
                continue;
            for (int channel = 0; channel < sender.channels; ++channel) {
                if (busy_from > busy_to)
                    channels[channel].assign(end - first, 0);
                std::copy_n(sender.samples(index, channel) + (from - sent_at), to - from,
                            &channels[channel][from - first]);
            }
            busy_from = std::min(busy_from, from);
            busy_to = std::max(busy_to, to);
        }
        return busy_from < busy_to;
    }

    std::vector<std::vector<cfloat>> channels;
    std::int64_t busy_from = 0, busy_to = 0; //!< all else is zero
};

} // namespace gr::ccm::usrp
