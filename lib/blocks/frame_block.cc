// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/core/require.h"
#include "messages.h"
#include "ports.h"

#include <gnuradio/io_signature.h>

#include <numeric>
#include <unistd.h>

namespace gr::ccm {

namespace {

//! Frames per call, so that the next block can begin while this one has more to do.
constexpr int most_frames_per_call = 64;
//! Room for two such calls, since a switch of threads costs a good part of a frame's time.
constexpr int buffered_frames = 2 * most_frames_per_call;
constexpr std::size_t usual_buffer_bytes = 1 << 16, largest_buffer_bytes = 1 << 20;
constexpr double largest_frame_bytes = 1 << 28;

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

gr::io_signature::sptr signature_of(const std::vector<port>& ports)
{
    std::vector<int> sizes;
    for (const port& each : ports) {
        dsp::require(double(each.item_size) * each.items_per_frame <= largest_frame_bytes,
                     "a frame would exceed 256 MiB on one port: lower users, beams, subcarriers or "
                     "slot_length");
        sizes.push_back(int(each.item_size));
    }
    const auto required =
        std::count_if(ports.begin(), ports.end(), [](const port& each) { return !each.optional; });
    return ports.empty() ? gr::io_signature::make(0, 0, 0)
                         : gr::io_signature::makev(int(required), int(ports.size()), sizes);
}

frame_block::frame_block(const std::string& name, layout ports)
    : gr::block(name, signature_of(ports.inputs), signature_of(ports.outputs)),
      d_layout(std::move(ports)),
      d_scratch(d_layout.outputs.size())
{
    set_tag_propagation_policy(TPP_DONT);
    // These size the buffers for whole frames. For a sink, the output is what it consumes.
    const int in = most_items(d_layout.inputs),
              out = d_layout.outputs.empty() ? in : most_items(d_layout.outputs);
    set_output_multiple(out);
    set_relative_rate(std::uint64_t(out), std::uint64_t(in));
    for (std::size_t i = 0; i < d_layout.outputs.size() && out == 1; ++i) {
        const std::size_t size = d_layout.outputs[i].item_size;
        const long items = buffer_items(size);
        // Tags stay for a buffer's length, so the thousands of small items would crowd the cache.
        if (size * items < usual_buffer_bytes)
            set_max_output_buffer(int(i), items);
        else
            set_min_output_buffer(int(i), items);
    }
    d_data.inputs.resize(d_layout.inputs.size());
    d_data.outputs.resize(d_layout.outputs.size());
}

void frame_block::forecast(int, gr_vector_int& required)
{
    for (std::size_t i = 0; i < required.size(); ++i)
        required[i] = d_layout.inputs[i].items_per_frame;
}

int frame_block::general_work(int noutput_items,
                              gr_vector_int& available,
                              gr_vector_const_void_star& inputs,
                              gr_vector_void_star& outputs)
{
    int frames = outputs.empty()
                     ? most_frames_per_call
                     : std::min(most_frames_per_call, noutput_items / output_multiple());
    for (std::size_t i = 0; i < inputs.size(); ++i) {
        frames = std::min(frames, available[i] / d_layout.inputs[i].items_per_frame);
        d_data.inputs[i] = inputs[i];
    }
    for (std::size_t i = 0; i < d_layout.outputs.size(); ++i) {
        if (i >= outputs.size())
            d_scratch[i].resize(d_layout.outputs[i].item_size *
                                    d_layout.outputs[i].items_per_frame / sizeof(std::uint64_t) +
                                1);
        d_data.outputs[i] = i < outputs.size() ? outputs[i] : d_scratch[i].data();
    }

    bool produced = false;
    for (int index = 0; index < frames; ++index) {
        d_info.reset(d_frames, d_layout.users, d_layout.paths);
        if (!inputs.empty()) {
            get_tags_in_window(d_tags, d_layout.tag_input, 0, 1, frame_info::key());
            if (!d_tags.empty())
                d_info.read(d_tags.front().value);
        }
        const outcome result = process(d_info, d_data);
        if (result == outcome::waiting && index == 0 && !inputs.empty())
            pause_briefly();
        if (result == outcome::finished && !produced)
            return WORK_DONE;
        if (result == outcome::waiting || result == outcome::finished)
            break;

        ++d_frames;
        for (std::size_t i = 0; i < inputs.size(); ++i) {
            const port& input = d_layout.inputs[i];
            d_data.inputs[i] = d_data.in<char>(i) + input.item_size * input.items_per_frame;
            consume(i, input.items_per_frame);
        }
        if (result == outcome::skipped || outputs.empty())
            continue;
        const pmt::pmt_t& tag = d_tagger.value_for(d_info);
        for (std::size_t i = 0; i < outputs.size(); ++i) {
            const port& output = d_layout.outputs[i];
            add_item_tag(i, frame_start(i), frame_info::key(), tag);
            d_data.outputs[i] = d_data.out<char>(i) + output.item_size * output.items_per_frame;
            produce(i, output.items_per_frame);
        }
        produced = true;
    }
    return produced ? WORK_CALLED_PRODUCE : 0;
}

} // namespace gr::ccm
