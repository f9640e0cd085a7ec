// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/core/require.h"
#include "messages.h"
#include "ports.h"

#include <gnuradio/ccm/downlink_mmse.h>

namespace gr::ccm {

namespace {

//! Feedback can overtake its beams by as many frames as the buffers before this block hold.
constexpr std::size_t early_frames = 2048;

template <class T>
void copy_item(const void* stream, int index, std::vector<T>& item)
{
    std::copy_n(static_cast<const T*>(stream) + index * item.size(), item.size(), item.begin());
}

} // namespace

downlink_mmse::downlink_mmse(const dsp::Link& link, int depth, double timeout_s, bool lockstep)
    : gr::block("downlink_mmse",
                signature_of({ pas_port(link), beam_port(link), eigenvalue_port(link) }),
                signature_of({ response_port(link, 1) })),
      d_link(link),
      d_timeout(timeout_s),
      d_lockstep(lockstep),
      d_kernel(link),
      d_newest(link.users()),
      d_values(link.users() * link.beams()),
      d_noise(link.users())
{
    dsp::require_range("depth", depth, 1, 4096);
    dsp::require_range("timeout_s", timeout_s, 1e-3, 3600);
    waiting_frame blank;
    blank.pas.resize(std::size_t(link.rows()) * link.cells());
    blank.eigenvalues.resize(d_values.size());
    blank.beams.resize(d_values.size() * link.antennas());
    d_frames.assign(depth, blank);
    d_feedback.resize((depth + early_frames) * link.users());
    set_tag_propagation_policy(TPP_DONT);
    message_port_register_in(CCM_SYMBOL("feedback"));
    set_msg_handler(CCM_SYMBOL("feedback"),
                    [this](const pmt::pmt_t& message) { receive(message); });
}

feedback& downlink_mmse::slot(std::uint64_t frame, int user)
{
    return d_feedback[frame % (d_feedback.size() / d_link.users()) * d_link.users() + user];
}

void downlink_mmse::receive(const pmt::pmt_t& message)
{
    if (!d_incoming.read(message) || d_incoming.user >= d_link.users() ||
        int(d_incoming.values.size()) != d_link.beams()) {
        ++d_malformed;
        return;
    }
    slot(d_incoming.frame, d_incoming.user) = d_incoming;
    d_newest[d_incoming.user] = d_incoming.frame;
}

void downlink_mmse::store(const gr_vector_const_void_star& inputs, int index)
{
    waiting_frame& frame = d_frames[(d_oldest + d_count++) % d_frames.size()];
    copy_item(inputs[0], index, frame.pas);
    copy_item(inputs[1], index, frame.beams);
    copy_item(inputs[2], index, frame.eigenvalues);
    frame.info.reset(nitems_read(1) + index, d_link.users(), 1);
    for (dsp::RowInfo& user : frame.info.rows)
        user.beam_count = d_link.beams();
    get_tags_in_window(d_tags, 1, index, index + 1, frame_info::key());
    if (!d_tags.empty())
        frame.info.read(d_tags.front().value);
    frame.deadline = std::chrono::steady_clock::now() +
                     std::chrono::duration_cast<std::chrono::nanoseconds>(d_timeout);
}

bool downlink_mmse::answered(const waiting_frame& frame) const
{
    for (int user = 0; user < d_link.users(); ++user)
        if (frame.info.rows[user].valid && !(d_newest[user] >= frame.info.frame))
            return std::chrono::steady_clock::now() > frame.deadline;
    return true;
}

void downlink_mmse::estimate(waiting_frame& frame, cfloat* out, std::uint64_t offset)
{
    for (int user = 0; user < d_link.users(); ++user) {
        feedback& answer = slot(frame.info.frame, user);
        const bool came = answer.frame == frame.info.frame && !answer.values.empty();
        d_missing += !came && frame.info.rows[user].valid;
        d_noise[user] = came ? answer.noise_power : dsp::unknown;
        if (came) {
            std::copy(answer.values.begin(), answer.values.end(), &d_values[user * d_link.beams()]);
            answer.values.clear();
        }
    }
    d_kernel.process({ frame.info.rows.data(), d_link.users() },
                     { frame.pas.data(), frame.beams.data(), frame.eigenvalues.data() },
                     d_values.data(), d_noise.data(), out);
    add_item_tag(0, offset, frame_info::key(), d_tagger.value_for(frame.info));
}

void downlink_mmse::forecast(int, gr_vector_int& required)
{
    std::fill(required.begin(), required.end(), 1);
}

int downlink_mmse::general_work(int noutput_items,
                                gr_vector_int& available,
                                gr_vector_const_void_star& inputs,
                                gr_vector_void_star& outputs)
{
    const int frames = *std::min_element(available.begin(), available.end());
    auto* out = static_cast<cfloat*>(outputs[0]);
    int stored = d_holding_input, produced = 0;
    while (produced < noutput_items) {
        while (stored < frames && d_count < d_frames.size())
            store(inputs, stored++);
        const bool crowded = stored < frames && !d_lockstep;
        if (d_count == 0 || !(crowded || answered(d_frames[d_oldest])))
            break;
        estimate(d_frames[d_oldest],
                 out + std::size_t(produced) * d_link.users() * d_link.antennas(),
                 nitems_written(0) + produced);
        d_oldest = (d_oldest + 1) % d_frames.size();
        --d_count;
        ++produced;
    }
    // The newest item stays in the input while frames wait, or the end of the stream would end
    // them.
    d_holding_input = d_count > 0;
    consume_each(stored - d_holding_input);
    if (produced == 0)
        pause_briefly();
    return produced;
}

} // namespace gr::ccm
