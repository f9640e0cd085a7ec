// SPDX-License-Identifier: GPL-3.0-or-later
#include "propagation.h"

#include "dsp/core/vectors.h"

#include <gnuradio/ccm/dsp/delay_filter.h>
#include <utility>

namespace gr::ccm::usrp {

namespace {

//! Room for an echo, two chains' delays, a board's skew and the filter.
constexpr int gathered_margin = 320;
//! Two clocks slip by under a tenth of a sample in this many, at 100 ppm each.
constexpr int longest_piece = 256;
constexpr int rays_per_cluster = 128;
//! Leaves room for fading and for an array's summed beacon below full scale.
constexpr float path_gain = 0.2f;

//! Writes in(position + n), to a 256th of a sample.
void interpolate(const cfloat* in, double position, cfloat* out, int count)
{
    constexpr int steps = 256;
    static const auto filters = [] {
        std::vector<dsp::DelayFilter> table;
        for (int step = 0; step < steps; ++step)
            table.emplace_back(-double(step) / steps);
        return table;
    }();
    const long rounded = std::lround(position * steps);
    filters[rounded % steps].apply(in + rounded / steps, out, count);
}

dsp::UserModel model_of(const Placement& place, double interval_s)
{
    dsp::UserModel user{
        place.azimuth_deg, place.drift_deg * interval_s / place.coherence_s, std::nullopt, {}, {}
    };
    user.range_m = place.range_m;
    user.slant_deg = place.slant_deg;
    if (place.doppler_hz > 0)
        user.doppler = place.doppler_hz * interval_s;
    const int rays = place.half_width_deg > 0 ? rays_per_cluster : 1;
    for (int path = 0; path <= place.echo_count; ++path) {
        const Echo echo = path ? place.echoes[path - 1] : Echo{};
        user.delays_samples.push_back(echo.delay_samples);
        for (int ray = 0; ray < rays; ++ray)
            user.rays.push_back(
                { echo.offset_deg + place.half_width_deg * ((2 * ray + 1.0) / rays - 1), 0,
                  std::pow(10, echo.level_db / 10), path });
    }
    return user;
}

} // namespace

Propagation::Propagation(std::shared_ptr<Station> sender, Station& receiver)
    : d_sender(std::move(sender)),
      d_receiver(receiver),
      d_base(receiver.base ? receiver : *d_sender),
      d_user(receiver.base ? *d_sender : receiver),
      d_gains(d_base.antennas.count * (1 + max_echoes)),
      d_delayed(longest_piece)
{
}

void Propagation::prepare()
{
    const double sent_hz = d_sender->tx_hz, heard_hz = d_base.rx_hz;
    const std::array<double, 2> carriers_hz{ d_receiver.base || heard_hz == 0 ? sent_hz : heard_hz,
                                             sent_hz };
    const std::vector positions(d_base.antennas.positions_m.begin(),
                                d_base.antennas.positions_m.begin() + d_base.antennas.count);
    if (d_model && carriers_hz == d_carriers_hz && positions == d_positions_m)
        return;
    d_carriers_hz = carriers_hz;
    d_positions_m = positions;
    d_faded.reset();
    const Placement& place = d_user.placement;
    d_interval_s = place.doppler_hz > 0 ? doppler_step_s : place.coherence_s;
    // A user's index selects its random phases.
    d_model.emplace(d_base.antennas.response(), carriers_hz[0], carriers_hz[1],
                    std::vector(place.index + 1, model_of(place, d_interval_s)), place.seed);
}

void Propagation::fade(std::int64_t interval)
{
    if (std::exchange(d_faded, interval) == interval)
        return;
    if (d_user.placement.splitter)
        std::fill_n(d_gains.begin(), d_base.antennas.count, 1);
    else
        d_model->gains(d_user.placement.index, interval, !d_receiver.base, d_gains.data());
}

void Propagation::add_piece(
    const Radio::Chains& chains, double sent, int first, int count, Received& received)
{
    const std::vector<double>& echoes = d_model->users()[0].delays_samples;
    for (int m = 0; m < d_base.channels; ++m) {
        const int from = d_receiver.base ? 0 : m, to = d_receiver.base ? m : 0;
        for (std::size_t path = 0; path < echoes.size(); ++path) {
            interpolate(d_sent.channels[from].data(),
                        sent - echoes[path] - d_sender->tx_delays[from] - chains.delays[to],
                        d_delayed.data(), count);
            dsp::multiply_by(d_delayed.data(), &d_rotation[first], count);
            dsp::add_scaled(&received[to][first],
                            path_gain *
                                d_gains[path * d_base.antennas.count + d_base.antenna_of[m]] *
                                d_sender->tx_gains[from],
                            d_delayed.data(), count);
        }
    }
}

void Propagation::add(const Radio::Chains& chains, long double start, Received& received)
{
    const double rate = chains.rate_hz, sender_pace = 1 + d_sender->clock_error,
                 own_pace = 1 + d_receiver.clock_error, pace = sender_pace / own_pace;
    const double offset_hz = (d_sender->tx_hz + d_sender->tx_error_hz) * sender_pace -
                             (chains.carrier_hz + chains.tuning_error_hz) * own_pace;
    if (d_sender->base == d_receiver.base || std::abs(d_sender->tx_rate_hz / rate - 1) > 1e-9 ||
        std::abs(offset_hz) > rate / 2)
        return;
    const int count = int(received[0].size());
    const long double ether_s = start / rate / own_pace + d_receiver.epoch_s;
    const long double sent = (ether_s - d_sender->epoch_s) * sender_pace * rate -
                             (d_sender->loop_delay_samples + d_receiver.loop_delay_samples) / 2;
    const std::int64_t first = std::llround(sent) - gathered_margin;
    if (!d_sent.gather(*d_sender, first, first + count + 2 * gathered_margin))
        return;
    prepare();
    d_rotation.resize(count);
    dsp::phase_ramp(2 * dsp::pi * double(std::fmod(ether_s * offset_hz, 1)),
                    2 * dsp::pi * offset_hz / rate / own_pace, d_rotation.data(), count);

    // The fading changes in step with the base station's clock, and so with its frames.
    const std::int64_t interval = std::max(std::llround(d_interval_s * rate), 1LL);
    const double origin_s =
        d_user.placement.fading_start_s + (d_receiver.base ? 0 : d_user.placement.downlink_lag_s);
    const std::int64_t base_time = std::llround((d_receiver.base ? start : sent) - origin_s * rate);
    const int end = int(std::min<std::int64_t>(count, d_sent.busy_to - first));
    int done = int(std::max<std::int64_t>(0, d_sent.busy_from - first - 2 * gathered_margin));
    for (int length; done < end; done += length) {
        const std::int64_t into = ((base_time + done) % interval + interval) % interval;
        length = int(std::min<std::int64_t>({ end - done, interval - into, longest_piece }));
        fade((base_time + done - into) / interval);
        add_piece(chains, double(sent - first) + done * pace, done, length, received);
    }
}

} // namespace gr::ccm::usrp
