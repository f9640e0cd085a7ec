// SPDX-License-Identifier: GPL-3.0-or-later
#include "propagation.h"
#include "streamers.h"

#include <utility>

namespace gr::ccm::usrp {

namespace {

constexpr int longest_delivery = 4096;
//! Samples are made this long after their time, when every sender has written them.
constexpr double delivery_delay_s = 0.002;
//! A host that falls further behind overflows.
constexpr double buffer_s = 1;
//! The power that a burst of amplitude 0.25 has at the nominal gains.
constexpr double nominal_power = 0.05 * 0.05;

class Receiver : public uhd::rx_streamer
{
public:
    Receiver(std::shared_ptr<Radio> radio, std::vector<std::size_t> channels)
        : d_radio(std::move(radio)),
          d_channels(std::move(channels)),
          d_faults(d_radio->options().faults),
          d_noise(d_radio->options().chain_seed, 1 << 20, std::uint64_t(ether_time() * 1e6)),
          d_received(d_radio->options().channels)
    {
    }

    std::size_t get_num_channels() const override { return d_channels.size(); }
    std::size_t get_max_num_samps() const override { return longest_delivery; }
    //! Newer UHD releases require it.
    void post_input_action(const std::shared_ptr<uhd::rfnoc::action_info>&, const std::size_t) {}

    void issue_stream_cmd(const uhd::stream_cmd_t& command) override
    {
        const double rate = d_radio->chains(Radio::rx).rate_hz;
        const std::scoped_lock lock(d_mutex);
        const bool continuous =
            command.stream_mode == uhd::stream_cmd_t::STREAM_MODE_START_CONTINUOUS;
        const bool stop = command.stream_mode == uhd::stream_cmd_t::STREAM_MODE_STOP_CONTINUOUS;
        d_remaining = stop         ? 0
                      : continuous ? std::numeric_limits<std::int64_t>::max()
                                   : std::int64_t(command.num_samps);
        const std::int64_t now = std::llround((ether_time() - d_radio->epoch_s()) * rate);
        d_position = command.stream_now ? now : command.time_spec.to_ticks(rate);
        d_late = !stop && d_position < now;
    }

    std::size_t recv(const buffs_type& buffers,
                     const std::size_t wanted,
                     uhd::rx_metadata_t& metadata,
                     const double timeout,
                     const bool) override
    {
        metadata.reset();
        const Radio::Chains chains = d_radio->chains(Radio::rx);
        const std::int64_t enough = std::min<std::int64_t>(
            { std::int64_t(wanted), longest_delivery, std::llround(0.002 * chains.rate_hz) + 1 });
        for (const double deadline = ether_time() + timeout;; sleep_seconds(0.001)) {
            const std::scoped_lock lock(d_mutex);
            const std::int64_t epoch = std::llround(d_radio->epoch_s() * chains.rate_hz);
            const std::int64_t ready =
                std::llround((ether_time() - delivery_delay_s) * chains.rate_hz) - epoch -
                d_position;
            if (std::exchange(d_late, false)) {
                d_remaining = 0;
                metadata.error_code = uhd::rx_metadata_t::ERROR_CODE_LATE_COMMAND;
                return 0;
            }
            if (d_remaining > 0 && !d_faults.silent && ready >= std::min(enough, d_remaining)) {
                std::int64_t count = std::min(
                    { ready, d_remaining, std::int64_t(wanted), std::int64_t(longest_delivery) });
                if (interrupt(chains.rate_hz, ready, count)) {
                    metadata.error_code = uhd::rx_metadata_t::ERROR_CODE_OVERFLOW;
                    return 0;
                }
                deliver(chains, epoch + d_position, int(count), buffers);
                metadata.has_time_spec = true;
                metadata.time_spec = uhd::time_spec_t::from_ticks(d_position, chains.rate_hz);
                d_position += count;
                d_remaining -= count;
                return count;
            }
            if (ether_time() >= deadline) {
                metadata.error_code = uhd::rx_metadata_t::ERROR_CODE_TIMEOUT;
                return 0;
            }
        }
    }

private:
    //! True at an overflow. Otherwise shortens \p count so that it ends where the next one begins.
    bool interrupt(double rate, std::int64_t ready, std::int64_t& count)
    {
        if (double(ready) > buffer_s * rate) {
            d_position += ready;
            return true;
        }
        for (double* at : { &d_faults.overflow_at, &d_faults.repeat_time_at }) {
            const std::int64_t until = std::llround(*at * rate) - d_position;
            if (*at < 0 || until < 0)
                continue;
            if (until == 0) {
                d_position +=
                    at == &d_faults.overflow_at ? std::llround(d_faults.overflow_s * rate) : 0;
                *at = -1;
                return true;
            }
            count = std::min(count, until);
        }
        return false;
    }

    cfloat faulty_response(const Radio::Chains& chains, int channel) const
    {
        const double time_s = double(d_position) / chains.rate_hz;
        const double turn_deg =
            listed(d_faults.turned, channel) * (time_s >= d_faults.turn_at) * d_faults.turn_deg +
            listed(d_faults.drifting, channel) * std::max(time_s - d_faults.turn_at, 0.0) *
                d_faults.drift_deg_s;
        return chains.responses[channel] *
               cfloat(std::polar(double(!listed(d_faults.dead, channel)), turn_deg * dsp::degree));
    }

    void
    deliver(const Radio::Chains& chains, std::int64_t start, int count, const buffs_type& buffers)
    {
        for (auto& samples : d_received)
            samples.assign(count, 0);
        const auto& others = d_radio->ether().others();
        for (auto way = d_ways.begin(); way != d_ways.end();)
            way = others.count(way->first) ? std::next(way) : d_ways.erase(way);
        for (const auto& [path, station] : others)
            d_ways.try_emplace(path, station, d_radio->ether().own())
                .first->second.add(chains, start, count, d_received);

        const float noise_power =
            float(nominal_power * std::pow(10, -d_radio->options().snr_db / 10));
        for (std::size_t index = 0; index < d_channels.size(); ++index) {
            const int channel = int(d_channels[index]);
            cfloat* samples = d_received[channel].data();
            d_noise.add_noise(noise_power, samples, count);
            const cfloat gain = faulty_response(chains, channel) * chains.amplification(channel);
            const float mirror = d_faults.mirrored && channel % 2 ? -1 : 1;
            auto* out = static_cast<cfloat*>(buffers[index]);
            for (int n = 0; n < count; ++n) {
                const cfloat value = gain * samples[n];
                out[n] = { std::clamp(value.real(), -1.0f, 1.0f),
                           std::clamp(mirror * value.imag(), -1.0f, 1.0f) };
            }
        }
    }

    const std::shared_ptr<Radio> d_radio;
    const std::vector<std::size_t> d_channels;
    Faults d_faults;
    dsp::Randomness d_noise;
    std::mutex d_mutex;
    std::int64_t d_position = 0, d_remaining = 0; //!< in samples of the radio's time
    bool d_late = false;
    std::map<std::filesystem::path, Propagation> d_ways;
    std::vector<std::vector<cfloat>> d_received;
};

} // namespace

uhd::rx_streamer::sptr make_receiver(std::shared_ptr<Radio> radio,
                                     std::vector<std::size_t> channels)
{
    return std::make_shared<Receiver>(std::move(radio), std::move(channels));
}

} // namespace gr::ccm::usrp
