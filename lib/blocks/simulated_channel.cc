// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/core/require.h"
#include "dsp/core/vectors.h"
#include "ports.h"

#include <gnuradio/ccm/simulated_channel.h>

namespace gr::ccm {

namespace {

// The channel's own streams of random numbers count up from zero.
constexpr std::uint64_t noise_stream = std::uint64_t(1) << 40;

std::vector<port> channel_side(const dsp::ChannelModel& model, int length, bool base_station)
{
    return base_station ? antenna_ports(model.antennas(), true, length)
                        : antenna_ports(int(model.users().size()), false, length);
}

std::vector<port>
channel_outputs(const dsp::ChannelModel& model, const dsp::FrameFormat& format, bool downlink)
{
    auto ports = channel_side(model, format.payload_length(downlink), !downlink);
    ports.push_back(optional(complex_port(
        model.antennas(),
        int(model.users().size()) * (downlink ? format.downlink_values() : format.values()))));
    return ports;
}

} // namespace

simulated_channel::simulated_channel(const dsp::ChannelModel& model,
                                     const dsp::FrameFormat& format,
                                     bool downlink,
                                     double snr_db)
    : frame_block("simulated_channel",
                  { channel_side(model, format.payload_length(downlink), downlink),
                    channel_outputs(model, format, downlink) }),
      d_model(model),
      d_format(format),
      d_downlink(downlink),
      d_length(format.payload_length(downlink)),
      d_delayed(d_length)
{
    set_snr_db(snr_db);
    for (const dsp::UserModel& user : model.users()) {
        d_delays.emplace_back();
        for (const double delay : user.delays_samples)
            d_padding = std::max(d_padding, d_delays.back().emplace_back(delay).reach());
        d_gains.resize(std::max(d_gains.size(), user.delays_samples.size() * model.antennas()));
    }
    d_padded.resize(d_length + 2 * d_padding);
    d_sounding.reserve(d_length);
}

void simulated_channel::set_snr_db(double snr_db)
{
    dsp::require_range("snr_db", snr_db, -100, 200);
    const std::scoped_lock lock(d_mutex);
    d_noise_power = float(d_format.spreading_gain(d_downlink) * std::pow(10, -snr_db / 10));
}

void simulated_channel::set_spread_factor(double factor)
{
    const std::scoped_lock lock(d_mutex);
    d_model.set_spread_factor(factor);
}

int simulated_channel::pilot_of(int user)
{
    d_user_info.reset(0, 1, 1);
    get_tags_in_window(d_user_tags, user, 0, 1, frame_info::key());
    if (!d_user_tags.empty())
        d_user_info.read(d_user_tags.front().value);
    return std::max(d_user_info.rows[0].pilot, 0);
}

//! The response at the frequencies that the user's pilot, or the training, sounds.
void simulated_channel::write_truth(int user, int pilot, cfloat* truth) const
{
    const int antennas = d_model.antennas(),
              values = d_downlink ? d_format.downlink_values() : d_format.values();
    const auto& delays = d_model.users()[user].delays_samples;
    std::fill_n(truth, antennas * values, 0);
    for (int n = 0; n < values; ++n) {
        const double step = values == 1 ? dsp::FrameFormat::tone_step
                                        : 2 * dsp::pi * d_format.subcarrier_frequency(pilot, n);
        for (std::size_t path = 0; path < delays.size(); ++path) {
            const cfloat turn(std::polar(1.0, -step * delays[path]));
            for (int m = 0; m < antennas; ++m)
                truth[m * values + n] += turn * d_gains[path * antennas + m];
        }
    }
}

void simulated_channel::propagate_uplink(int user,
                                         const cfloat* sent,
                                         cfloat* received,
                                         cfloat* truth)
{
    const int antennas = d_model.antennas();
    std::copy_n(sent, d_length, &d_padded[d_padding]);
    for (std::size_t path = 0; path < d_delays[user].size(); ++path) {
        d_delays[user][path].apply(&d_padded[d_padding], d_delayed.data(), d_length);
        for (int n = 0; n < d_length; ++n)
            if (d_delayed[n] != 0.0f)
                dsp::add_scaled(dsp::row_of(received, n, antennas), d_delayed[n],
                                &d_gains[path * antennas], antennas);
    }
    write_truth(user, pilot_of(user), truth);
}

void simulated_channel::propagate_downlink(int user,
                                           const cfloat* sent,
                                           cfloat* received,
                                           cfloat* truth)
{
    const int antennas = d_model.antennas();
    std::fill_n(received, d_length, 0);
    for (std::size_t path = 0; path < d_delays[user].size(); ++path) {
        std::fill(d_padded.begin(), d_padded.end(), 0);
        for (const int n : d_sounding)
            volk_32fc_x2_dot_prod_32fc(&d_padded[d_padding + n], dsp::row_of(sent, n, antennas),
                                       &d_gains[path * antennas], antennas);
        d_delays[user][path].apply(&d_padded[d_padding], d_delayed.data(), d_length);
        dsp::add_scaled(received, 1.0f, d_delayed.data(), d_length);
    }
    write_truth(user, 0, truth);
}

frame_block::outcome simulated_channel::process(frame_info& info, const frame_data& data)
{
    const std::scoped_lock lock(d_mutex);
    const int users = int(d_model.users().size()), antennas = d_model.antennas();
    dsp::Randomness randomness(d_model.seed(), noise_stream + d_downlink, info.frame);
    if (d_downlink) {
        d_sounding.clear();
        for (int n = 0; n < d_length; ++n)
            if (dsp::energy(dsp::row_of(data.in<cfloat>(0), n, antennas), antennas) != 0)
                d_sounding.push_back(n);
    } else {
        std::fill_n(data.out<cfloat>(0), d_length * antennas, 0);
        randomness.add_noise(d_noise_power, data.out<cfloat>(0), d_length * antennas);
    }
    for (int user = 0; user < users; ++user) {
        d_model.gains(user, std::int64_t(info.frame), d_downlink, d_gains.data());
        if (d_downlink) {
            propagate_downlink(
                user, data.in<cfloat>(0), data.out<cfloat>(user),
                dsp::row_of(data.out<cfloat>(users), user, antennas * d_format.downlink_values()));
            randomness.add_noise(d_noise_power, data.out<cfloat>(user), d_length);
        } else {
            propagate_uplink(user, data.in<cfloat>(user), data.out<cfloat>(0),
                             dsp::row_of(data.out<cfloat>(1), user, antennas * d_format.values()));
        }
    }
    // A receiver learns the frame's number and time from the simulator, and nothing else.
    info.rows.assign(1, {});
    if (data.in_step)
        info.fault.clear();
    else
        info.flag(info.fault);
    return outcome::produced;
}

} // namespace gr::ccm
