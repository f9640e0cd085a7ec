// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/core/require.h"
#include "messages.h"
#include "ports.h"
#include "served_users.h"

#include <gnuradio/ccm/payload.h>

namespace gr::ccm {

namespace {

constexpr int score_values = sizeof(dsp::Payload::Score) / sizeof(float);

std::vector<port>
precoder_inputs(const dsp::Link& link, const dsp::FrameFormat& format, bool matched)
{
    std::vector ports{ complex_port(link.antennas(), format.training_length()) };
    ports.resize(1 + matched, response_port(link, 1));
    return ports;
}

std::vector<port> receiver_outputs(const dsp::FrameFormat& format, int users)
{
    return { optional(complex_port(std::size_t(users) * std::max(format.config().data_symbols, 1))),
             optional(float_port(std::size_t(users) * score_values)) };
}

} // namespace

payload_transmitter::payload_transmitter(const dsp::FrameFormat& format,
                                         const std::vector<cfloat>& points,
                                         int user)
    : frame_block("payload_transmitter",
                  { { complex_port(1, format.uplink_length()) },
                    { complex_port(1, format.uplink_length()) } }),
      d_user(user),
      d_length(format.uplink_length()),
      d_kernel(format, points, false)
{
    dsp::require_range("user", user, 0, dsp::max_users - 1);
}

frame_block::outcome payload_transmitter::process(frame_info& info, const frame_data& data)
{
    std::copy_n(data.in<cfloat>(0), d_length, data.out<cfloat>(0));
    if (const cfloat one = 1; info.rows[0].pilot >= 0)
        d_kernel.add(info.frame, d_user, &one, 1, data.out<cfloat>(0));
    return outcome::produced;
}

payload_precoder::payload_precoder(const dsp::Link& link,
                                   const dsp::FrameFormat& format,
                                   const std::vector<cfloat>& points,
                                   const settings& config)
    : frame_block("payload_precoder",
                  { precoder_inputs(link, format, config.matched),
                    { complex_port(link.antennas(), format.training_length()) },
                    config.matched ? link.users() : 1,
                    1,
                    config.matched }),
      d_link(link),
      d_matched(config.matched),
      d_length(format.training_length()),
      d_oldest_frames(4 * format.config().lead_frames),
      d_kernel(format, points, true),
      d_solver(link.users(),
               link.antennas(),
               config.method,
               config.per_antenna ? dsp::SpatialWeights::Use::precode_per_antenna
                                  : dsp::SpatialWeights::Use::precode),
      d_trained(link.users()),
      d_weights(std::size_t(link.users()) * link.antennas())
{
    dsp::require_range("age_frames", config.age_frames, 0, config.matched ? 256 : 0);
    d_served.resize(config.age_frames + 1, { link.users(), link.antennas() });
    message_port_register_in(CCM_SYMBOL("estimates"));
    set_msg_handler(CCM_SYMBOL("estimates"),
                    [this](const pmt::pmt_t& message) { receive(message); });
}

payload_precoder::~payload_precoder() = default;

void payload_precoder::receive(const pmt::pmt_t& message)
{
    thread_local std::vector<std::complex<double>> values;
    d_incoming_info.reset(0, d_link.users(), 1);
    if (d_matched || !pmt::is_pair(message) || !d_incoming_info.read(pmt::car(message)) ||
        !read_numbers(pmt::cdr(message), values) || values.size() != d_weights.size())
        return d_faults("malformed estimates were dropped");
    d_incoming.assign(values.begin(), values.end());
    for (int user = 0; user < d_link.users(); ++user) {
        if (!d_incoming_info.rows[user].valid)
            continue;
        d_served[0].set(user, d_incoming_info.rows[user], &d_incoming[user * d_link.antennas()]);
        d_trained[user] = d_incoming_info.frame;
    }
}

frame_block::outcome payload_precoder::process(frame_info& info, const frame_data& data)
{
    const int antennas = d_link.antennas();
    for (int user = 0; user < d_link.users(); ++user) {
        if (d_matched)
            d_served[d_newest].set(user, info.rows[user], data.in<cfloat>(1) + user * antennas);
        else if (info.frame - d_trained[user] > std::uint64_t(d_oldest_frames))
            d_served[0].set(user, { false }, nullptr);
    }
    const served_users& served = d_served[d_newest = (d_newest + 1) % d_served.size()];
    d_solver.compute(served.channels.data(), served.noise_power(dsp::unknown), served.errors.data(),
                     d_weights.data());
    std::copy_n(data.in<cfloat>(0), d_length * antennas, data.out<cfloat>(0));
    for (int user = 0; user < d_link.users(); ++user) {
        const cfloat* weights = &d_weights[user * antennas];
        if (dsp::energy(weights, antennas) == 0)
            continue;
        d_kernel.add(info.frame, user, weights, antennas, data.out<cfloat>(0));
        d_ages = d_ages + double(d_matched ? d_served.size() - 1 : info.frame - d_trained[user]);
        d_uses = d_uses + 1;
    }
    info.warning =
        name_inseparable(d_link.users(), [&](int user) { return d_solver.is_inseparable(user); });
    // The samples belong to no one user.
    info.rows.assign(1, {});
    return outcome::produced;
}

payload_receiver::payload_receiver(const dsp::Link& link,
                                   const dsp::FrameFormat& format,
                                   const std::vector<cfloat>& points,
                                   const std::string& method)
    : frame_block(
          "payload_receiver",
          { { complex_port(link.antennas(), format.uplink_length()), response_port(link, 1) },
            receiver_outputs(format, link.users()),
            link.users(),
            1,
            1 }),
      d_first_user(0),
      d_users(link.users()),
      d_antennas(link.antennas()),
      d_symbols(format.config().data_symbols),
      d_slots(format.data_slots()),
      d_kernel(format, points, false),
      d_solver(std::in_place, d_users, d_antennas, method, dsp::SpatialWeights::Use::combine),
      d_served(std::make_unique<served_users>(d_users, d_antennas)),
      d_weights(std::size_t(d_users) * d_antennas),
      d_despread(std::size_t(d_slots) * d_antennas),
      d_combined(d_slots)
{
    message_port_register_in(CCM_SYMBOL("gains"));
    set_msg_handler(CCM_SYMBOL("gains"),
                    [this](const pmt::pmt_t& message) { receive_gains(message); });
}

payload_receiver::payload_receiver(const dsp::FrameFormat& format,
                                   const std::vector<cfloat>& points,
                                   int user)
    : frame_block("payload_receiver",
                  { { complex_port(1, format.training_length()) }, receiver_outputs(format, 1) }),
      d_first_user(user),
      d_users(1),
      d_antennas(1),
      d_symbols(format.config().data_symbols),
      d_slots(format.data_slots()),
      d_kernel(format, points, true),
      d_weights{ 1 },
      d_despread(d_slots),
      d_combined(d_slots)
{
    dsp::require_range("user", user, 0, dsp::max_users - 1);
}

payload_receiver::~payload_receiver() = default;

payload_receiver::totals payload_receiver::sums() const
{
    const std::scoped_lock lock(d_mutex);
    return d_totals;
}

void payload_receiver::receive_gains(const pmt::pmt_t& message)
{
    const auto frame = count_of(lookup(message, CCM_SYMBOL("frame")));
    if (frame && read_numbers(lookup(message, CCM_SYMBOL("gains")), d_next_gains) &&
        int(d_next_gains.size()) == d_antennas) {
        d_next_gains_frame = *frame;
        return;
    }
    d_next_gains.clear();
    d_faults("malformed gains were dropped");
}

void payload_receiver::combine(frame_info& info, const cfloat* estimates)
{
    for (int user = 0; user < d_users; ++user)
        d_served->set(user, info.rows[user], estimates + user * d_antennas);
    d_solver->compute(d_served->channels.data(), d_served->noise_power(dsp::unknown),
                      d_served->errors.data(), d_weights.data());
    if (!d_next_gains.empty() && info.frame >= d_next_gains_frame)
        d_gains = std::exchange(d_next_gains, {});
    for (std::size_t i = 0; i < d_weights.size() && !d_gains.empty(); ++i)
        d_weights[i] /= cfloat(d_gains[i % d_antennas]);
    if (info.warning.empty())
        info.warning =
            name_inseparable(d_users, [&](int user) { return d_solver->is_inseparable(user); });
}

frame_block::outcome payload_receiver::process(frame_info& info, const frame_data& data)
{
    if (d_solver)
        combine(info, data.in<cfloat>(1));
    d_kernel.despread(data.in<cfloat>(0), d_antennas, info.burst_offset_hz, d_despread.data());
    const std::scoped_lock lock(d_mutex);
    ++d_totals.frames;
    for (int user = 0; user < d_users; ++user) {
        for (int slot = 0; slot < d_slots; ++slot)
            volk_32fc_x2_dot_prod_32fc(&d_combined[slot], &d_despread[slot * d_antennas],
                                       &d_weights[user * d_antennas], d_antennas);
        const auto score = data.out<dsp::Payload::Score>(1)[user] =
            d_kernel.receive(info.frame, d_first_user + user, d_combined.data(),
                             data.out<cfloat>(0) + user * d_symbols);
        if (!(info.rows[user].valid = score.sinr > 0))
            continue;
        ++d_totals.heard;
        d_totals.bit_errors += score.bit_errors;
        d_totals.error_power += score.error_power;
        d_totals.rate += std::log2(1 + score.sinr);
    }
    return outcome::produced;
}

} // namespace gr::ccm
