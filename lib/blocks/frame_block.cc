// SPDX-License-Identifier: GPL-3.0-or-later
#include "messages.h"
#include "ports.h"

#include <boost/thread/thread.hpp>
#include <numeric>
#include <unistd.h>

namespace gr::ccm {

namespace {

//! Frames per call, so that the next block can begin while this one has more to do.
constexpr int most_frames_per_call = 64;
//! Room for two such calls, since a switch of threads costs a good part of a frame's time.
constexpr int buffered_frames = 2 * most_frames_per_call;
constexpr std::size_t usual_buffer_bytes = 1 << 16, largest_buffer_bytes = 1 << 20;

//! It fills whole pages, or GNU Radio would round it up itself, with a warning.
long buffer_items(std::size_t item_size)
{
    const long page = sysconf(_SC_PAGESIZE), step = page / std::gcd(page, long(item_size));
    const long wanted = std::clamp<long>(largest_buffer_bytes / item_size, 4, buffered_frames);
    return (wanted + step - 1) / step * step;
}

int most_items(const std::vector<port>& ports)
{
    int most = 1;
    for (const port& each : ports)
        most = std::max(most, each.items_per_frame);
    return most;
}

} // namespace

frame_block::frame_block(const std::string& name, layout ports)
    : matched_block(name, std::move(ports)),
      d_scratch(this->ports().outputs.size())
{
    const layout& own = this->ports();
    // These size the buffers for whole frames. For a sink, the output is what it consumes.
    const int in = most_items(own.inputs), out = own.outputs.empty() ? in : most_items(own.outputs);
    set_output_multiple(out);
    set_relative_rate(std::uint64_t(out), std::uint64_t(in));
    // With its outputs open the block is a sink, whose work GNU Radio rounds down: one frame at a
    // rate of exactly 1/in can come to none.
    if (out < in && !own.outputs.empty() && own.outputs.front().optional)
        set_relative_rate(std::uint64_t(2 * out), std::uint64_t(2 * in - 1));
    for (std::size_t i = 0; i < own.outputs.size() && out == 1; ++i) {
        const std::size_t size = own.outputs[i].item_size;
        const long items = buffer_items(size);
        // Tags stay for a buffer's length, so the thousands of small items would crowd the cache.
        if (size * items < usual_buffer_bytes)
            set_max_output_buffer(int(i), items);
        else
            set_min_output_buffer(int(i), items);
    }
    d_data.inputs.resize(own.inputs.size());
    d_data.outputs.resize(own.outputs.size());
}

int frame_block::general_work(int noutput_items,
                              gr_vector_int& available,
                              gr_vector_const_void_star& inputs,
                              gr_vector_void_star& outputs)
{
    const layout& own = ports();
    const int frames = outputs.empty()
                           ? most_frames_per_call
                           : std::min(most_frames_per_call, noutput_items / output_multiple());
    begin_work(available, inputs);
    for (std::size_t i = 0; i < own.outputs.size(); ++i) {
        if (i >= outputs.size())
            d_scratch[i].resize(own.outputs[i].item_size * own.outputs[i].items_per_frame /
                                    sizeof(std::uint64_t) +
                                1);
        d_data.outputs[i] = i < outputs.size() ? outputs[i] : d_scratch[i].data();
    }

    bool produced = false;
    // A large array's frames are slow, and stop() should not have to wait for many.
    for (int index = 0; index < frames && !boost::this_thread::interruption_requested(); ++index) {
        d_info.reset(d_frames, own.users, own.paths);
        const match found = next_frame(d_info);
        if (found == match::none)
            break;
        d_data.in_step = found == match::in_step;
        for (std::size_t i = 0; i < inputs.size(); ++i)
            d_data.inputs[i] = frame_on(i);
        const bool came_faulty = !d_info.fault.empty();
        d_first_tag = nullptr;
        const outcome result = process(d_info, d_data);
        if (!came_faulty)
            d_faults(d_info.fault);
        if (result == outcome::waiting && index == 0 && !inputs.empty())
            pause_briefly();
        if (result == outcome::finished && !produced)
            return WORK_DONE;
        if (result == outcome::waiting || result == outcome::finished)
            break;

        ++d_frames;
        consume_frame();
        if (result == outcome::skipped || outputs.empty())
            continue;
        const pmt::pmt_t& tag = d_tagger.value_for(d_info);
        for (std::size_t i = 0; i < outputs.size(); ++i) {
            const port& output = own.outputs[i];
            add_item_tag(i, frame_start(i), frame_info::key(),
                         i == 0 && d_first_tag ? *d_first_tag : tag);
            d_data.outputs[i] = d_data.out<char>(i) + output.item_size * output.items_per_frame;
            produce(i, output.items_per_frame);
        }
        produced = true;
    }
    return produced ? WORK_CALLED_PRODUCE : 0;
}

} // namespace gr::ccm
