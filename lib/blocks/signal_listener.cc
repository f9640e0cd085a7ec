// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/core/require.h"
#include "ports.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/ccm/signal_listener.h>

namespace gr::ccm {

namespace {

//! GNU Radio offers every output as many items as the fullest has room for.
constexpr std::size_t buffered_estimates = 2048, buffered_bytes = 1 << 25;

port estimate_port(const dsp::SignalReceiver& kernel)
{
    return complex_port(std::size_t(kernel.layout().users) * kernel.channels() *
                        kernel.layout().subcarriers);
}

std::vector<port> listened_ports(const dsp::SignalReceiver& kernel, bool vectors)
{
    const std::size_t length = kernel.layout().item_length;
    return vectors ? std::vector{ complex_port(kernel.channels() * length) }
                   : std::vector(kernel.channels(), complex_port(length));
}

std::vector<port> listener_outputs(const dsp::SignalReceiver& kernel, bool passes, bool vectors)
{
    std::vector<port> ports = passes ? listened_ports(kernel, vectors) : std::vector<port>();
    ports.insert(ports.begin(), estimate_port(kernel));
    return ports;
}

void copy_items(
    const cfloat* from, int from_stride, cfloat* to, int to_stride, int items, int length)
{
    if (from_stride == length && to_stride == length)
        std::copy_n(from, std::size_t(items) * length, to);
    else
        for (std::ptrdiff_t item = 0; item < items; ++item)
            for (int i = 0; i < length; ++i)
                to[item * to_stride + i] = from[item * from_stride + i];
}

} // namespace

bool input_has_ended(const gr::block& block)
{
    const auto detail = block.detail();
    for (int index = 0; detail && index < detail->ninputs(); ++index) {
        const auto input = detail->input(index);
        const gr::thread::scoped_lock lock(*input->mutex());
        if (input->done() && input->items_available() == 0)
            return true;
    }
    return false;
}

signal_listener::signal_listener(const std::string& name,
                                 receiver kernel,
                                 double sample_rate_hz,
                                 bool pass_through,
                                 bool vectors)
    : gr::block(name,
                signature_of(listened_ports(*kernel, vectors)),
                signature_of(listener_outputs(*kernel, pass_through, vectors))),
      d_kernel(kernel),
      d_layout(kernel->layout()),
      d_channels(kernel->channels()),
      d_capacity(d_layout.before + d_layout.step + d_layout.after),
      d_sample_rate_hz(sample_rate_hz),
      d_passes(pass_through),
      d_vectors(vectors),
      d_held(std::size_t(d_channels) * d_capacity * d_layout.item_length)
{
    for (int channel = 0; channel < d_channels; ++channel)
        d_pointers.push_back(held(channel, -d_layout.before));
    set_tag_propagation_policy(TPP_DONT);
    if (pass_through)
        set_min_output_buffer(
            0, long(std::clamp<std::size_t>(buffered_bytes / estimate_port(*kernel).item_size, 4,
                                            buffered_estimates)));
}

void signal_listener::set_receiver(receiver kernel)
{
    const auto sizes = [](const dsp::SignalReceiver::Layout& of) {
        return std::array{ of.users, of.subcarriers, of.item_length, of.step, of.before, of.after };
    };
    dsp::require(kernel && kernel->channels() == d_channels &&
                     sizes(kernel->layout()) == sizes(d_layout),
                 "the new receiver has another layout");
    const std::scoped_lock lock(d_mutex);
    d_kernel = std::move(kernel);
}

cfloat* signal_listener::held(int channel, int item)
{
    return &d_held[(std::size_t(channel) * d_capacity + d_layout.before + item) *
                   d_layout.item_length];
}

bool signal_listener::start()
{
    const std::scoped_lock lock(d_mutex);
    d_kernel->restart();
    std::fill(d_held.begin(), d_held.end(), 0);
    d_first = d_waiting = d_own = d_passing = 0;
    d_estimates.clear();
    d_tags.clear();
    return true;
}

bool signal_listener::stop()
{
    keep_buffer_sizes(*this);
    return true;
}

//! The end of a stream gives a short piece.
bool signal_listener::has_piece()
{
    return d_waiting == d_layout.step + d_layout.after || (d_waiting > 0 && input_has_ended(*this));
}

void signal_listener::forecast(int, gr_vector_int& required)
{
    std::fill(required.begin(), required.end(), is_idle() && !has_piece());
}

void signal_listener::take(const gr_vector_const_void_star& inputs, int available)
{
    const int count = std::min(available, d_layout.step + d_layout.after - d_waiting);
    const int length = d_layout.item_length;
    for (int m = 0; m < d_channels && count > 0; ++m)
        copy_items(static_cast<const cfloat*>(inputs[d_vectors ? 0 : m]) + d_vectors * m * length,
                   d_vectors ? d_channels * length : length, held(m, d_waiting), length, count,
                   length);
    if (d_passes && count > 0) {
        get_tags_in_window(d_new_tags, 0, 0, count);
        for (gr::tag_t& tag : d_new_tags) {
            tag.offset += d_first + d_waiting - nitems_read(0);
            if (!pmt::eq(tag.key, frame_info::key()))
                d_tags.push_back(tag);
        }
    }
    d_waiting += count;
    consume_each(count);
}

void signal_listener::queue(const dsp::ReceivedFrame& frame)
{
    const std::int64_t start = d_first - d_layout.before + frame.start;
    const bool on_grid = d_layout.item_length > 1;
    const double rate_hz = std::isnan(d_sample_rate_hz) ? 0 : d_sample_rate_hz;
    d_info.reset(d_frames++, d_layout.users, 1);
    d_info.time = on_grid ? dsp::unknown : double(start) / d_sample_rate_hz;
    dsp::Fault::Code gravest = dsp::Fault::none;
    for (int user = 0; user < d_layout.users; ++user) {
        const dsp::ReceivedFrame::User& found = frame.users[user];
        dsp::RowInfo& row = d_info.rows[user];
        row.valid = !found.fault;
        row.cause = found.fault == dsp::Fault::drowned  ? dsp::interfered
                    : found.fault > dsp::Fault::damaged ? dsp::absent
                                                        : dsp::RowCause(found.fault);
        row.noise_power = found.noise_power;
        row.noise_source = dsp::noise_measured;
        row.interference_power = found.interference_power;
        row.offset_hz = on_grid ? dsp::unknown : float(found.offset * d_sample_rate_hz);
        row.centre_hz = float(found.centre * rate_hz);
        gravest = std::max(gravest, found.fault);
    }
    if (frame.fault)
        d_info.flag(frame.fault);
    if (std::none_of(d_info.rows.begin(), d_info.rows.end(),
                     [](const auto& row) { return row.valid; }))
        d_info.flag(dsp::Fault(gravest));
    d_info.warning = frame.warning.sentence();
    if (d_info.fault.empty())
        d_info.report.chains = frame.chains;
    for (dsp::BurstReport::Chain& chain : d_info.report.chains)
        chain.offset_hz *= rate_hz > 0 ? float(rate_hz) : 1;
    d_estimates.push_back({ frame.values, d_tagger.value_for(d_info) });
    if (d_passes) {
        gr::tag_t& tag = d_tags.emplace_back();
        tag.offset = start, tag.key = frame_info::key(), tag.value = d_estimates.back().tag;
    }
}

void signal_listener::receive_piece()
{
    const std::scoped_lock lock(d_mutex);
    d_kernel->receive(d_pointers.data(), d_layout.before + d_waiting,
                      [this](const dsp::ReceivedFrame& frame) { queue(frame); });
    d_own = std::min(d_layout.step, d_waiting);
    d_passing = d_passes ? d_own : 0;
    if (d_passing == 0)
        drop_piece();
}

//! Whole pieces that need nothing around them are not copied.
bool signal_listener::receive_in_place(const gr_vector_const_void_star& inputs,
                                       int available,
                                       int room)
{
    const int pieces = std::min(available / d_layout.step, room);
    if (pieces == 0 || d_waiting > 0 || d_capacity > d_layout.step || d_vectors || d_passes)
        return false;
    const std::scoped_lock lock(d_mutex);
    d_in_place.resize(d_channels);
    for (std::ptrdiff_t piece = 0; piece < pieces; ++piece, d_first += d_layout.step) {
        for (int m = 0; m < d_channels; ++m)
            d_in_place[m] = static_cast<const cfloat*>(inputs[m]) +
                            piece * d_layout.step * d_layout.item_length;
        d_kernel->receive(d_in_place.data(), d_layout.step,
                          [this](const dsp::ReceivedFrame& frame) { queue(frame); });
    }
    consume_each(pieces * d_layout.step);
    return true;
}

void signal_listener::drop_piece()
{
    for (int m = 0; m < d_channels; ++m)
        std::copy(held(m, d_own - d_layout.before),
                  held(m, 0) + std::ptrdiff_t(d_waiting) * d_layout.item_length,
                  held(m, -d_layout.before));
    d_first += d_own;
    d_waiting -= std::exchange(d_own, 0);
}

void signal_listener::pass_on(const gr_vector_void_star& outputs, int room)
{
    const int count = std::min(d_passing, room), first = d_own - d_passing,
              length = d_layout.item_length;
    for (int m = 0; m < d_channels; ++m)
        copy_items(held(m, first), length,
                   static_cast<cfloat*>(outputs[d_vectors ? 1 : 1 + m]) + d_vectors * m * length,
                   d_vectors ? d_channels * length : length, count, length);
    const auto due = std::stable_partition(d_tags.begin(), d_tags.end(), [&](const gr::tag_t& tag) {
        return std::int64_t(tag.offset) >= d_first + first + count;
    });
    for (int output = 1; output < int(outputs.size()); ++output) {
        for (auto tag = due; tag != d_tags.end(); ++tag)
            add_item_tag(output,
                         nitems_written(output) +
                             std::max<std::int64_t>(std::int64_t(tag->offset) - d_first - first, 0),
                         tag->key, tag->value);
        produce(output, count);
    }
    d_tags.erase(due, d_tags.end());
    if ((d_passing -= count) == 0)
        drop_piece();
}

int signal_listener::general_work(int noutput_items,
                                  gr_vector_int& available,
                                  gr_vector_const_void_star& inputs,
                                  gr_vector_void_star& outputs)
{
    const int fewest = *std::min_element(available.begin(), available.end());
    if (is_idle() && !receive_in_place(inputs, fewest, noutput_items)) {
        take(inputs, fewest);
        if (has_piece())
            receive_piece();
    }
    int count = 0;
    for (; count < noutput_items && !d_estimates.empty(); ++count, d_estimates.pop_front()) {
        const auto& [values, tag] = d_estimates.front();
        std::copy(values.begin(), values.end(),
                  static_cast<cfloat*>(outputs[0]) + count * values.size());
        add_item_tag(0, nitems_written(0) + count, frame_info::key(), tag);
    }
    produce(0, count);
    if (d_passing > 0)
        pass_on(outputs, noutput_items);
    return WORK_CALLED_PRODUCE;
}

} // namespace gr::ccm
