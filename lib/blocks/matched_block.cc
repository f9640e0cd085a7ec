// SPDX-License-Identifier: GPL-3.0-or-later
#include "messages.h"
#include "ports.h"

#include <gnuradio/ccm/matched_block.h>

namespace gr::ccm {

namespace {

//! More than buffers hold. Numbers further apart have nothing to do with each other.
constexpr std::uint64_t longest_gap = 1 << 16;

std::optional<std::uint64_t> number_in(const pmt::pmt_t& tag)
{
    const frame_info* known = frame_tagger::info_in(tag);
    return known ? known->frame : count_of(lookup(tag, CCM_SYMBOL("frame")));
}

} // namespace

matched_block::matched_block(const std::string& name, layout ports)
    : gr::block(name, signature_of(ports.inputs), signature_of(ports.outputs)),
      d_faults(d_logger),
      d_layout(std::move(ports))
{
    set_tag_propagation_policy(TPP_DONT);
}

bool matched_block::start()
{
    d_buffers_are_new = d_last_buffers.lock() != detail();
    d_last_buffers = detail();
    if (d_buffers_are_new)
        d_inputs.clear();
    return true;
}

bool matched_block::stop()
{
    keep_buffer_sizes(*this);
    return true;
}

void matched_block::forecast(int, gr_vector_int& required)
{
    for (std::size_t i = 0; i < required.size(); ++i)
        required[i] = d_layout.inputs[i].items_per_frame;
}

void matched_block::begin_work(const gr_vector_int& available,
                               const gr_vector_const_void_star& inputs)
{
    d_inputs.resize(inputs.size());
    for (std::size_t i = 0; i < inputs.size(); ++i) {
        d_inputs[i].items = static_cast<const char*>(inputs[i]);
        d_inputs[i].available = available[i];
    }
}

void matched_block::advance(int index, int items)
{
    d_inputs[index].items += items * d_layout.inputs[index].item_size;
    d_inputs[index].available -= items;
    consume(index, items);
}

//! Drops whatever lies before the input's next frame. False if that frame is not whole yet.
bool matched_block::find_frame(int index)
{
    input& in = d_inputs[index];
    const int length = d_layout.inputs[index].items_per_frame;
    while (in.available >= length) {
        get_tags_in_window(d_tags, index, 0, length, frame_info::key());
        const auto first =
            std::min_element(d_tags.begin(), d_tags.end(), gr::tag_t::offset_compare);
        const bool tagged = first != d_tags.end();
        const bool inserted = !tagged && !d_buffers_are_new && in.always_tagged.value_or(false);
        const int stray = tagged ? int(first->offset - nitems_read(index)) : inserted * length;
        if (stray == 0) {
            in.tag = tagged ? first->value : nullptr;
            in.number = tagged ? number_in(in.tag) : std::nullopt;
            in.always_tagged = in.always_tagged.value_or(true) && tagged;
            return true;
        }
        advance(index, stray);
    }
    return false;
}

void matched_block::read_tags(frame_info& info)
{
    const pmt::pmt_t& own = d_inputs[d_layout.tag_input].tag;
    for (std::size_t i = 0; i < d_inputs.size() && !frame_tagger::info_in(own); ++i) {
        if (!d_inputs[i].tag || int(i) == d_layout.tag_input)
            continue;
        // Not every input has the same rows.
        d_other = info;
        if (d_other.read(d_inputs[i].tag)) {
            info = d_other;
            break;
        }
    }
    if (own && !info.read(own))
        d_faults(info.fault);
    for (const input& in : d_inputs)
        if (const frame_info* known = frame_tagger::info_in(in.tag); known && !known->fault.empty())
            info.flag(known->fault, known->fault_code, known->fault_channels);
}

matched_block::match matched_block::compare_numbers(frame_info& info)
{
    const input* earliest = nullptr;
    for (const input& in : d_inputs)
        if (in.number && (!earliest || in.order() < earliest->order()))
            earliest = &in;
    match found = match::in_step;
    for (std::size_t i = 0; i < d_inputs.size(); ++i) {
        input& in = d_inputs[i];
        in.in_frame = !in.number || in.number == earliest->number;
        if (in.in_frame)
            continue;
        found = match::out_of_step;
        in.in_frame = in.order().first == earliest->order().first &&
                      *in.number - *earliest->number > longest_gap;
        const dsp::Fault fault(in.in_frame ? dsp::Fault::other_stream : dsp::Fault::out_of_step, i);
        info.flag(fault);
        d_faults(fault.sentence());
    }
    if (earliest)
        info.frame = *earliest->number;
    return found;
}

matched_block::match matched_block::next_frame(frame_info& info)
{
    if (d_inputs.empty())
        return match::in_step;
    for (std::size_t i = 0; i < d_inputs.size(); ++i)
        if (!find_frame(i))
            return match::none;
    // Counted by its place in the stream, so that all readers of an untagged stream agree.
    info.frame =
        nitems_read(d_layout.tag_input) / d_layout.inputs[d_layout.tag_input].items_per_frame;
    read_tags(info);
    return compare_numbers(info);
}

bool matched_block::frame_has_successor() const
{
    for (std::size_t i = 0; i < d_inputs.size(); ++i)
        if (d_inputs[i].available < (1 + d_inputs[i].in_frame) * d_layout.inputs[i].items_per_frame)
            return false;
    return true;
}

void matched_block::consume_frame()
{
    for (std::size_t i = 0; i < d_inputs.size(); ++i) {
        if (!d_inputs[i].in_frame)
            continue;
        d_inputs[i].last_number = d_inputs[i].number;
        advance(i, d_layout.inputs[i].items_per_frame);
    }
}

} // namespace gr::ccm
