// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "numbers.h"

#include <gnuradio/basic_block.h>
#include <gnuradio/ccm/frame_info.h>

//! A PMT symbol that is looked up once.
#define CCM_SYMBOL(name)                                                                           \
    []() -> const pmt::pmt_t& {                                                                    \
        static const pmt::pmt_t symbol = pmt::intern(name);                                        \
        return symbol;                                                                             \
    }()

namespace gr::ccm {

//! A dictionary is a list of pairs. Unlike pmt::dict_add this does not copy it for every key.
inline void put(pmt::pmt_t& dictionary, const pmt::pmt_t& key, const pmt::pmt_t& value)
{
    dictionary = pmt::dcons(pmt::cons(key, value), dictionary);
}

//! Calls visit(key, value) for each entry. False if \p dictionary is something else.
template <class Visit>
bool for_each_entry(pmt::pmt_t dictionary, const Visit& visit)
{
    for (; pmt::is_pair(dictionary); dictionary = pmt::cdr(dictionary)) {
        const pmt::pmt_t entry = pmt::car(dictionary);
        if (!pmt::is_pair(entry))
            return false;
        visit(pmt::car(entry), pmt::cdr(entry));
    }
    return pmt::is_null(dictionary);
}

//! Nil if there is no such key, or no dictionary. It never throws.
pmt::pmt_t lookup(const pmt::pmt_t& dictionary, const pmt::pmt_t& key);

//! Publishes to the subscribers that keep up. GNU Radio's own queues grow without limit.
void publish(gr::basic_block& block, const pmt::pmt_t& port, const pmt::pmt_t& message);
bool has_subscribers(gr::basic_block& block, const pmt::pmt_t& port);

void publish_footprints(gr::basic_block& block,
                        std::uint64_t frame,
                        const std::vector<dsp::Footprint>& footprints);
void publish_health(gr::basic_block& block, const frame_info& info);

//! Keeps a block that waits for a message, with input at hand, from spinning.
void pause_briefly();

} // namespace gr::ccm
