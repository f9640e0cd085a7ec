// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/core/require.h"
#include "messages.h"
#include "ports.h"

#include <gnuradio/ccm/frame_joiner.h>
#include <numeric>

namespace gr::ccm {

namespace {
constexpr std::size_t most_gathering_frames = 1024;
constexpr double largest_time_difference_s = 1e-4;
} // namespace

frame_sender::frame_sender(const dsp::Link& link)
    : frame_block("frame_sender", { { response_port(link, 1) }, {}, link.users() }),
      d_values(std::size_t(link.users()) * link.antennas())
{
    message_port_register_out(CCM_SYMBOL("frames"));
}

frame_block::outcome frame_sender::process(frame_info& info, const frame_data& data)
{
    pmt::pmt_t message = d_messages.value_for(info);
    put(message, CCM_SYMBOL("values"), pmt::init_c32vector(d_values, data.in<cfloat>(0)));
    publish(*this, CCM_SYMBOL("frames"), message);
    return outcome::produced;
}

frame_joiner::frame_joiner(const dsp::Link& link,
                           const std::vector<int>& antennas,
                           double timeout_s)
    : frame_block("frame_joiner", { {}, { response_port(link, 1) }, link.users() }),
      d_users(link.users()),
      d_total(link.antennas()),
      d_antennas(antennas),
      d_timeout(timeout_s),
      d_newest(antennas.size())
{
    dsp::require_range("timeout_s", timeout_s, 1e-3, 3600);
    for (std::size_t front_end = 0; front_end < antennas.size(); ++front_end) {
        dsp::require_range("a front end's antennas", antennas[front_end], 1, d_total);
        // Companion numbers ports only when there are several.
        const pmt::pmt_t name =
            pmt::intern(antennas.size() > 1 ? "in" + std::to_string(front_end) : "in");
        message_port_register_in(name);
        set_msg_handler(
            name, [this, front_end](const pmt::pmt_t& message) { receive(front_end, message); });
    }
    const int total = std::accumulate(antennas.begin(), antennas.end(), 0);
    dsp::require(total == d_total, "the front ends have ", total, " antennas, but the array has ",
                 d_total);
}

void frame_joiner::receive(std::size_t front_end, const pmt::pmt_t& message)
{
    const auto frame = count_of(lookup(message, CCM_SYMBOL("frame")));
    const pmt::pmt_t values = lookup(message, CCM_SYMBOL("values"));
    if (!frame || !pmt::is_c32vector(values) ||
        pmt::length(values) != std::size_t(d_users) * d_antennas[front_end]) {
        ++d_malformed;
        d_faults("a malformed message of front end " + std::to_string(front_end) + " was dropped");
        return;
    }
    d_newest[front_end] = *frame;
    // When every front end is behind what was emitted, their clocks were set back.
    if (d_emitted > *std::max_element(d_newest.begin(), d_newest.end()))
        d_emitted.reset();
    if (d_emitted >= *frame)
        return;
    if (d_frames.size() == most_gathering_frames && !d_frames.count(*frame)) {
        d_frames.erase(d_frames.begin());
        ++d_incomplete;
    }
    const auto deadline = std::chrono::steady_clock::now() +
                          std::chrono::duration_cast<std::chrono::nanoseconds>(d_timeout);
    d_frames.try_emplace(*frame, gathering{ std::vector<pmt::pmt_t>(d_antennas.size()), deadline })
        .first->second.parts[front_end] = message;
}

void frame_joiner::merge(const gathering& frame, frame_info& info, cfloat* out)
{
    std::fill_n(out, std::size_t(d_users) * d_total, 0);
    for (dsp::RowInfo& row : info.rows)
        row.noise_power = 0;
    for (std::size_t front_end = 0; front_end < d_antennas.size(); out += d_antennas[front_end++]) {
        if (!frame.parts[front_end]) {
            info.flag(dsp::Fault(dsp::Fault::front_end_silent, front_end));
            continue;
        }
        d_part.reset(0, d_users, 1);
        d_part.read(frame.parts[front_end]);
        // The sentence counts the front end's own channels, and the tag the array's.
        for (std::int32_t& channel : d_part.fault_channels)
            channel += std::accumulate(d_antennas.begin(), d_antennas.begin() + front_end, 0);
        if (!d_part.fault.empty())
            info.flag("front end " + std::to_string(front_end) + ": " + d_part.fault,
                      d_part.fault_code, d_part.fault_channels);
        if (std::abs(info.time - d_part.time) > largest_time_difference_s)
            info.flag(dsp::Fault(dsp::Fault::front_end_clock, front_end));
        info.time = d_part.time;
        std::size_t count;
        const cfloat* values =
            pmt::c32vector_elements(lookup(frame.parts[front_end], CCM_SYMBOL("values")), count);
        const int antennas = d_antennas[front_end];
        for (int user = 0; user < d_users; ++user) {
            dsp::RowInfo &row = info.rows[user], &part = d_part.rows[user];
            row.valid = row.valid && part.valid && (front_end == 0 || row.pilot == part.pilot);
            row.pilot = part.pilot;
            row.offset_hz = part.offset_hz;
            row.cause = std::max(row.cause, part.cause);
            row.noise_source = part.noise_source;
            row.interference_power += part.interference_power * float(antennas) / float(d_total);
            row.noise_power += part.noise_power * float(antennas) / float(d_total);
            std::copy_n(values + user * antennas, antennas, out + user * d_total);
        }
    }
}

frame_block::outcome frame_joiner::process(frame_info& info, const frame_data& data)
{
    if (d_frames.empty())
        return outcome::waiting;
    const auto& [number, frame] = *d_frames.begin();
    bool complete = true;
    for (std::size_t front_end = 0; front_end < d_antennas.size(); ++front_end) {
        if (frame.parts[front_end])
            continue;
        if (d_newest[front_end] <= number && std::chrono::steady_clock::now() < frame.deadline)
            return outcome::waiting;
        complete = false;
    }
    d_incomplete += !complete;
    d_emitted = info.frame = number;
    merge(frame, info, data.out<cfloat>(0));
    d_frames.erase(d_frames.begin());
    return outcome::produced;
}

} // namespace gr::ccm
