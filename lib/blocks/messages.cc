// SPDX-License-Identifier: GPL-3.0-or-later
#include "messages.h"

#include <gnuradio/block_registry.h>
#include <thread>

namespace gr::ccm {

namespace {
constexpr std::size_t longest_queue = 4096;
}

pmt::pmt_t lookup(const pmt::pmt_t& dictionary, const pmt::pmt_t& key)
{
    pmt::pmt_t found = pmt::PMT_NIL;
    for_each_entry(dictionary, [&](const pmt::pmt_t& name, const pmt::pmt_t& value) {
        if (pmt::eq(name, key))
            found = value;
    });
    return found;
}

bool has_subscribers(gr::basic_block& block, const pmt::pmt_t& port)
{
    return pmt::is_pair(block.message_subscribers(port));
}

void publish(gr::basic_block& block, const pmt::pmt_t& port, const pmt::pmt_t& message)
{
    for (pmt::pmt_t list = block.message_subscribers(port); pmt::is_pair(list);
         list = pmt::cdr(list)) {
        const pmt::pmt_t target = pmt::car(list), target_port = pmt::cdr(target);
        const auto subscriber = global_block_registry.block_lookup(pmt::car(target));
        if (subscriber->nmsgs(target_port) < longest_queue)
            subscriber->post(target_port, message);
    }
}

void publish_footprints(gr::basic_block& block,
                        std::uint64_t frame,
                        const std::vector<dsp::Footprint>& footprints)
{
    const pmt::pmt_t& port = CCM_SYMBOL("footprints");
    if (!has_subscribers(block, port))
        return;
    pmt::pmt_t message = pmt::make_dict();
    put(message, CCM_SYMBOL("frame"), pmt::from_uint64(frame));
    put(message, port,
        pmt::init_f32vector(4 * footprints.size(),
                            reinterpret_cast<const float*>(footprints.data())));
    publish(block, port, message);
}

void publish_health(gr::basic_block& block, const frame_info& info)
{
    const bool faulty = !info.fault.empty();
    pmt::pmt_t message = pmt::make_dict();
    put(message, CCM_SYMBOL("frame"), pmt::from_uint64(info.frame));
    put(message, CCM_SYMBOL("fault"), pmt::intern(info.fault));
    put(message, CCM_SYMBOL("fault_code"),
        pmt::intern(faulty ? dsp::Fault::name_of(info.fault_code) : ""));
    put(message, CCM_SYMBOL("fault_channels"),
        pmt::init_s32vector(faulty ? info.fault_channels.size() : 0, info.fault_channels));
    put(message, CCM_SYMBOL("warning"), pmt::intern(info.warning));
    publish(block, CCM_SYMBOL("health"), message);
}

void pause_briefly() { std::this_thread::sleep_for(std::chrono::microseconds(200)); }

} // namespace gr::ccm
