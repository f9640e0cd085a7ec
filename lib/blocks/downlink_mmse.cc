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
void copy_item(const void* stream, std::vector<T>& item)
{
    std::copy_n(static_cast<const T*>(stream), item.size(), item.begin());
}

} // namespace

downlink_mmse::downlink_mmse(const dsp::Link& link, int depth, double timeout_s, bool lockstep)
    : downlink_mmse(link, depth, timeout_s, lockstep, 1, link.beams())
{
}

downlink_mmse::downlink_mmse(
    const dsp::Link& link, int depth, double timeout_s, bool lockstep, int subcarriers, int beams)
    : matched_block("downlink_mmse",
                    { { pas_port(link), response_port(link, beams * subcarriers),
                        float_port(std::size_t(link.users()) * beams) },
                      { response_port(link, subcarriers) },
                      link.users(),
                      1,
                      1 }),
      d_link(link),
      d_beams(beams),
      d_length(link.antennas() * subcarriers),
      d_timeout(timeout_s),
      d_lockstep(lockstep),
      d_kernel(link, subcarriers, beams),
      d_newest(link.users()),
      d_values(link.users() * beams),
      d_noise(link.users())
{
    dsp::require_range("depth", depth, 1, 4096);
    dsp::require_range("timeout_s", timeout_s, 1e-3, 3600);
    waiting_frame blank;
    blank.pas.resize(std::size_t(link.rows()) * link.cells());
    blank.eigenvalues.resize(d_values.size());
    blank.beams.resize(d_values.size() * d_length);
    d_frames.assign(depth, blank);
    d_feedback.resize((depth + early_frames) * link.users());
    message_port_register_out(CCM_SYMBOL("probes"));
    message_port_register_out(CCM_SYMBOL("estimates"));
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
        int(d_incoming.values.size()) != d_beams) {
        ++d_malformed;
        d_faults("malformed feedback was dropped: do both ends have the same link?");
        return;
    }
    slot(d_incoming.frame, d_incoming.user) = d_incoming;
    d_newest[d_incoming.user] = d_incoming.frame;
}

//! The newest frame stays in the inputs while frames wait, or the stream's end would end them.
bool downlink_mmse::store_next()
{
    if (d_count == d_frames.size() || (d_holding_input && !frame_has_successor()))
        return false;
    if (std::exchange(d_holding_input, false))
        consume_frame();
    waiting_frame& frame = d_frames[(d_oldest + d_count) % d_frames.size()];
    frame.info.reset(0, d_link.users(), 1);
    for (dsp::RowInfo& user : frame.info.rows)
        user.beam_count = d_beams;
    if (next_frame(frame.info) == match::none)
        return false;
    copy_item(frame_on(0), frame.pas);
    copy_item(frame_on(1), frame.beams);
    copy_item(frame_on(2), frame.eigenvalues);
    ++d_count;
    d_holding_input = true;
    frame.deadline = std::chrono::steady_clock::now() +
                     std::chrono::duration_cast<std::chrono::nanoseconds>(d_timeout);
    return true;
}

bool downlink_mmse::answered(const waiting_frame& frame) const
{
    for (int user = 0; user < d_link.users(); ++user)
        if (frame.info.rows[user].valid && !(d_newest[user] >= frame.info.frame))
            return std::chrono::steady_clock::now() > frame.deadline;
    return true;
}

void downlink_mmse::publish_probes(const waiting_frame& frame, int user)
{
    const int count = std::min(frame.info.rows[user].probe_count, d_beams),
              first = (user + 1) * d_beams - count;
    std::vector<std::int32_t> antennas;
    for (int slot = first; slot < first + count; ++slot) {
        const cfloat* beam = &frame.beams[std::size_t(slot) * d_length];
        antennas.push_back(
            int(std::find_if(beam, beam + d_length, [](cfloat x) { return x != 0.0f; }) - beam));
    }
    pmt::pmt_t message = pmt::make_dict();
    put(message, CCM_SYMBOL("values"), pmt::init_c32vector(count, &d_values[first]));
    put(message, CCM_SYMBOL("antennas"), pmt::init_s32vector(count, antennas));
    put(message, CCM_SYMBOL("noise_power"), pmt::from_double(d_noise[user]));
    put(message, CCM_SYMBOL("user"), pmt::from_long(user));
    put(message, CCM_SYMBOL("frame"), pmt::from_uint64(frame.info.frame));
    publish(*this, CCM_SYMBOL("probes"), message);
}

void downlink_mmse::estimate(waiting_frame& frame, cfloat* out, std::uint64_t offset)
{
    for (int user = 0; user < d_link.users(); ++user) {
        feedback& answer = slot(frame.info.frame, user);
        const bool came = answer.frame == frame.info.frame && !answer.values.empty();
        if (!came && frame.info.rows[user].valid) {
            ++d_missing;
            d_faults("the feedback of user " + std::to_string(user) + " is late or lost");
        }
        d_noise[user] = came ? answer.noise_power : dsp::unknown;
        if (came) {
            std::copy(answer.values.begin(), answer.values.end(), &d_values[user * d_beams]);
            answer.values.clear();
        }
    }
    d_kernel.process({ frame.info.rows.data(), d_link.users() },
                     { frame.pas.data(), frame.beams.data(), frame.eigenvalues.data() },
                     d_values.data(), d_noise.data(), out);
    bool any = false;
    for (int user = 0; user < d_link.users(); ++user) {
        any |= frame.info.rows[user].valid != 0;
        if (frame.info.rows[user].valid && frame.info.rows[user].probe_count > 0)
            publish_probes(frame, user);
    }
    if (any && frame.info.frame < d_first_calibrated) {
        frame.info.flag(dsp::Fault(dsp::Fault::learning_transmit));
        std::fill_n(out, d_link.users() * d_length, 0);
    }
    const pmt::pmt_t& tag = d_tagger.value_for(frame.info);
    add_item_tag(0, offset, frame_info::key(), tag);
    if (has_subscribers(*this, CCM_SYMBOL("estimates")))
        publish(*this, CCM_SYMBOL("estimates"),
                pmt::cons(tag, pmt::init_c32vector(d_link.users() * d_length, out)));
}

bool downlink_mmse::start()
{
    matched_block::start();
    // The training of the waiting frames was in the old buffers.
    if (buffers_are_new()) {
        d_count = 0;
        d_holding_input = false;
    }
    return true;
}

int downlink_mmse::general_work(int noutput_items,
                                gr_vector_int& available,
                                gr_vector_const_void_star& inputs,
                                gr_vector_void_star& outputs)
{
    begin_work(available, inputs);
    auto* out = static_cast<cfloat*>(outputs[0]);
    int produced = 0;
    while (produced < noutput_items) {
        while (store_next()) {
        }
        const bool crowded = !d_lockstep && d_count == d_frames.size() && frame_has_successor();
        if (d_count == 0 || !(crowded || answered(d_frames[d_oldest])))
            break;
        estimate(d_frames[d_oldest], out + std::size_t(produced) * d_link.users() * d_length,
                 nitems_written(0) + produced);
        d_oldest = (d_oldest + 1) % d_frames.size();
        --d_count;
        ++produced;
    }
    if (d_count == 0 && std::exchange(d_holding_input, false))
        consume_frame();
    if (produced == 0)
        pause_briefly();
    return produced;
}

} // namespace gr::ccm
