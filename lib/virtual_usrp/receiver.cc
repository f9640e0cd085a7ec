// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/core/geometry.h"
#include "dsp/core/vectors.h"
#include "front_end.h"
#include "streamers.h"

#include <utility>

namespace gr::ccm::usrp {

namespace {

constexpr int longest_delivery = 4096;
//! Samples are made this long after their time, when every sender has written them.
constexpr double delivery_delay_s = 0.002;
//! A host that falls further behind overflows.
constexpr double buffer_s = 1;
//! A stream restarts this long after an overflow: lib/rfnoc/radio_control_impl.cpp:101.
constexpr double restart_s = 0.05;
//! Assumed: how long after a stop its last packet arrives, and that packet's length.
constexpr double flight_s = 0.005;
constexpr int last_packet = 364;

class Receiver : public uhd::rx_streamer
{
public:
    Receiver(std::shared_ptr<Radio> radio, std::vector<std::size_t> channels)
        : d_radio(std::move(radio)),
          d_channels(std::move(channels)),
          d_faults(d_radio->options().faults),
          d_front_end(*d_radio),
          d_received(d_radio->options().channels)
    {
    }

    std::size_t get_num_channels() const override { return d_channels.size(); }
    std::size_t get_max_num_samps() const override { return longest_delivery; }
    //! Newer UHD releases require it.
    void post_input_action(const std::shared_ptr<uhd::rfnoc::action_info>&, const std::size_t) {}

    void issue_stream_cmd(const uhd::stream_cmd_t& command) override
    {
        const Radio::Chains chains = d_radio->chains(Radio::rx);
        const std::scoped_lock lock(d_mutex);
        const bool continuous =
            command.stream_mode == uhd::stream_cmd_t::STREAM_MODE_START_CONTINUOUS;
        const bool stop = command.stream_mode == uhd::stream_cmd_t::STREAM_MODE_STOP_CONTINUOUS;
        const long double now = (long double)d_radio->clock().now_s() * chains.rate_hz;
        if (stop && d_remaining > 0 && d_position < now && d_radio->options().model->is_strict())
            d_in_flight = { d_position, ether_time() + flight_s };
        d_remaining = stop         ? 0
                      : continuous ? std::numeric_limits<std::int64_t>::max()
                                   : std::int64_t(command.num_samps);
        const long double start =
            (command.time_spec.get_full_secs() + (long double)command.time_spec.get_frac_secs()) *
            chains.rate_hz;
        move_to(chains, command.stream_now ? now : start);
        d_late = !stop && !command.stream_now && start < now;
    }

    std::size_t recv(const buffs_type& buffers,
                     const std::size_t wanted,
                     uhd::rx_metadata_t& metadata,
                     const double timeout,
                     const bool) override
    {
        metadata.reset();
        for (const double deadline = ether_time() + timeout;; sleep_seconds(0.001)) {
            const Radio::Chains chains = d_radio->chains(Radio::rx);
            const std::scoped_lock lock(d_mutex);
            if (d_in_flight && ether_time() >= d_in_flight->arrival_s)
                return deliver(chains, std::exchange(d_in_flight, {})->position,
                               std::min<int>(int(wanted), last_packet), buffers, metadata);
            if (std::exchange(d_late, false)) {
                d_remaining = 0;
                metadata.error_code = uhd::rx_metadata_t::ERROR_CODE_LATE_COMMAND;
                return 0;
            }
            const std::int64_t ready = std::llround(
                (long double)(d_radio->clock().now_s() - delivery_delay_s) * chains.rate_hz -
                d_position);
            const std::int64_t most =
                std::min<std::int64_t>({ d_remaining, std::int64_t(wanted), longest_delivery });
            if (most > 0 && !d_faults.silent && !d_in_flight &&
                ready >= std::min<std::int64_t>(most, std::llround(0.002 * chains.rate_hz) + 1)) {
                std::int64_t count = std::min(ready, most);
                if (interrupt(chains, ready, count)) {
                    metadata.error_code = uhd::rx_metadata_t::ERROR_CODE_OVERFLOW;
                    return 0;
                }
                d_remaining -= count;
                return deliver(chains, std::exchange(d_position, d_position + count), int(count),
                               buffers, metadata);
            }
            if (ether_time() >= deadline) {
                metadata.error_code = uhd::rx_metadata_t::ERROR_CODE_TIMEOUT;
                return 0;
            }
        }
    }

private:
    struct InFlight {
        long double position;
        double arrival_s;
    };

    //! A real stream begins at any tick of the master clock, and so between two samples.
    void move_to(const Radio::Chains& chains, long double position)
    {
        const long double whole = std::floor(position),
                          ticks = std::max(chains.ticks_per_sample, 1);
        d_position = whole + std::round((position - whole) * ticks) / ticks;
        // The digital tuner restarts with the stream: ../fpga/usrp3/lib/rfnoc/ddc.v:205.
        const double cycles = double(std::fmod(d_position / chains.rate_hz * chains.tuner_hz, 1));
        d_tuner_phasor = cfloat(std::polar(1.0, 2 * dsp::pi * cycles));
    }

    //! True at an overflow. Otherwise shortens \p count so that it ends where the next one begins.
    bool interrupt(const Radio::Chains& chains, std::int64_t ready, std::int64_t& count)
    {
        const double rate = chains.rate_hz;
        const auto restart = [&](double samples) {
            const double tick =
                dsp::Randomness(d_radio->options().chain_seed, 1 << 23, d_restarts++).uniform();
            move_to(chains, d_position + samples + (chains.ticks_per_sample > 0 ? tick : 0));
        };
        if (double(ready) > buffer_s * rate) {
            restart(double(ready) + restart_s * rate);
            return true;
        }
        for (double* at : { &d_faults.overflow_at, &d_faults.repeat_time_at }) {
            const std::int64_t until = std::llround(*at * rate) - std::llround(d_position);
            if (*at < 0 || until < 0)
                continue;
            if (until == 0) {
                if (at == &d_faults.overflow_at)
                    restart(d_faults.overflow_s * rate);
                *at = -1;
                return true;
            }
            count = std::min(count, until);
        }
        return false;
    }

    std::size_t deliver(const Radio::Chains& chains,
                        long double start,
                        int count,
                        const buffs_type& buffers,
                        uhd::rx_metadata_t& metadata)
    {
        for (auto& samples : d_received)
            samples.assign(count, 0);
        const auto& others = d_radio->ether().others();
        for (auto way = d_ways.begin(); way != d_ways.end();)
            way = others.count(way->first) ? std::next(way) : d_ways.erase(way);
        for (const auto& [path, station] : others)
            d_ways.try_emplace(path, station, d_radio->ether().own())
                .first->second.add(chains, start, d_received);
        for (auto& samples : d_received)
            if (d_tuner_phasor != 1.0f)
                dsp::scale(samples.data(), d_tuner_phasor, count);
        d_front_end.process(chains, std::llround(start), d_received);
        for (std::size_t index = 0; index < d_channels.size(); ++index)
            std::copy_n(d_received[d_channels[index]].data(), count,
                        static_cast<cfloat*>(buffers[index]));

        const auto seconds = std::int64_t(std::floor(start / chains.rate_hz));
        metadata.has_time_spec = true;
        metadata.time_spec = { seconds, double(start - (long double)seconds * chains.rate_hz) /
                                            chains.rate_hz };
        return count;
    }

    const std::shared_ptr<Radio> d_radio;
    const std::vector<std::size_t> d_channels;
    Faults d_faults;
    FrontEnd d_front_end;
    std::mutex d_mutex;
    long double d_position = 0; //!< in samples of the radio's time
    std::int64_t d_remaining = 0;
    cfloat d_tuner_phasor = 1;
    int d_restarts = 0;
    bool d_late = false;
    std::optional<InFlight> d_in_flight;
    std::map<std::filesystem::path, Propagation> d_ways;
    Received d_received;
};

} // namespace

uhd::rx_streamer::sptr make_receiver(std::shared_ptr<Radio> radio,
                                     std::vector<std::size_t> channels)
{
    return std::make_shared<Receiver>(std::move(radio), std::move(channels));
}

} // namespace gr::ccm::usrp
