// SPDX-License-Identifier: GPL-3.0-or-later
#include "propagation.h"

#include "dsp/core/vectors.h"

namespace gr::ccm::usrp {

namespace {

constexpr int gathered_margin = 96;
constexpr int rays_per_user = 128;
//! Leaves room for fading and for an array's summed beacon below full scale.
constexpr float path_gain = 0.2f;

} // namespace

Propagation::Propagation(std::shared_ptr<Station> sender, Station& receiver)
    : d_sender(std::move(sender)),
      d_receiver(receiver),
      d_base(receiver.base ? receiver : *d_sender),
      d_user(receiver.base ? *d_sender : receiver),
      d_sent(d_sender->channels),
      d_gains(d_base.channels)
{
}

//! Copies the sender's samples around the span. False if it sent nothing there.
bool Propagation::gather(std::int64_t start, int count)
{
    const std::int64_t first = start - gathered_margin, end = start + count + gathered_margin;
    bool any = false;
    for (int index = 0; index < Station::packet_count; ++index) {
        const std::int64_t sent_at = d_sender->packets[index].start;
        const std::int64_t from = std::max(sent_at, first),
                           to = std::min(sent_at + d_sender->packets[index].count, end);
        if (sent_at == 0 || from >= to)
            continue;
        for (int channel = 0; channel < d_sender->channels; ++channel) {
            if (!any)
                d_sent[channel].assign(end - first, 0);
            std::copy_n(d_sender->samples(index, channel) + (from - sent_at), to - from,
                        &d_sent[channel][from - first]);
        }
        any = true;
    }
    return any;
}

void Propagation::prepare(const Radio::Chains& chains)
{
    const double sent_hz = d_sender->tx_hz, heard_hz = d_base.rx_hz;
    const std::array<double, 2> carriers_hz{ d_receiver.base || heard_hz == 0 ? sent_hz : heard_hz,
                                             sent_hz };
    if (d_model && carriers_hz == d_carriers_hz)
        return;
    d_carriers_hz = carriers_hz;

    const Placement& place = d_user.placement;
    dsp::UserModel user{ place.azimuth_deg, place.drift_deg, std::nullopt, {}, { 0 } };
    for (int ray = 0, rays = place.half_width_deg > 0 ? rays_per_user : 1; ray < rays; ++ray)
        user.rays.push_back({ place.half_width_deg * ((2 * ray + 1.0) / rays - 1), 0, 1, 0 });
    // A user's index selects its random phases.
    d_model.emplace(
        std::vector(d_base.positions_m.begin(), d_base.positions_m.begin() + d_base.channels),
        carriers_hz[0], carriers_hz[1], std::vector(place.index + 1, user), place.seed);
    d_delays.clear();
    for (int m = 0; m < d_base.channels; ++m)
        d_delays.emplace_back(d_receiver.base ? d_sender->tx_delays[0] + chains.delays[m]
                                              : d_sender->tx_delays[m] + chains.delays[0]);
}

void Propagation::fade(std::int64_t interval)
{
    if (d_user.placement.splitter)
        std::fill(d_gains.begin(), d_gains.end(), 1);
    else
        d_model->gains(d_user.placement.index, interval, !d_receiver.base, d_gains.data());
}

void Propagation::add(const Radio::Chains& chains,
                      std::int64_t start,
                      int count,
                      std::vector<std::vector<cfloat>>& received)
{
    const double offset_hz = d_sender->tx_hz * (1 + 1e-6 * d_sender->ppm) -
                             chains.carrier_hz * (1 + 1e-6 * d_receiver.ppm);
    if (d_sender->base == d_receiver.base || d_sender->tx_rate_hz != chains.rate_hz ||
        std::abs(offset_hz) > chains.rate_hz / 2 || !gather(start, count))
        return;
    prepare(chains);
    d_delayed.resize(count);
    d_rotation.resize(count);
    const double cycles_per_sample = offset_hz / chains.rate_hz;
    dsp::phase_ramp(2 * dsp::pi * double(std::fmod((long double)start * cycles_per_sample, 1)),
                    2 * dsp::pi * cycles_per_sample, d_rotation.data(), count);

    // The fading changes in step with the base station's clock, and so with its frames.
    const std::int64_t coherence =
        std::max(std::llround(d_user.placement.coherence_s * chains.rate_hz), 1LL);
    const double origin_s =
        d_user.placement.fading_start_s + (d_receiver.base ? 0 : d_user.placement.downlink_lag_s);
    const std::int64_t base_time =
        start - std::llround((d_base.epoch_s + origin_s) * chains.rate_hz);
    for (int done = 0, length; done < count; done += length) {
        const std::int64_t into_interval = ((base_time + done) % coherence + coherence) % coherence;
        length = int(std::min<std::int64_t>(count - done, coherence - into_interval));
        fade((base_time + done - into_interval) / coherence);
        for (int m = 0; m < d_base.channels; ++m) {
            const int from = d_receiver.base ? 0 : m, to = d_receiver.base ? m : 0;
            d_delays[m].apply(&d_sent[from][gathered_margin + done], d_delayed.data(), length);
            dsp::multiply_by(d_delayed.data(), &d_rotation[done], length);
            dsp::add_scaled(&received[to][done], path_gain * d_gains[m] * d_sender->tx_gains[from],
                            d_delayed.data(), length);
        }
    }
}

} // namespace gr::ccm::usrp
