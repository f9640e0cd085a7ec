// SPDX-License-Identifier: GPL-3.0-or-later
// Files and lines are those of UHD 4.3, under host/.
#include "streamers.h"

#include <utility>

namespace gr::ccm::usrp {

namespace {

//! The radio takes samples no earlier than this before their time.
constexpr double queue_s = 0.5;
//! Receivers that lag can still read a packet for this long.
constexpr double retention_s = 0.25;
//! The samples in a real radio's packet, and the errors that it queues.
constexpr std::size_t device_packet = 2000, queued_errors = 32;

class Transmitter : public uhd::tx_streamer
{
public:
    Transmitter(std::shared_ptr<Radio> radio, std::vector<std::size_t> channels)
        : d_radio(std::move(radio)),
          d_model(*d_radio->options().model),
          d_channels(std::move(channels))
    {
    }

    std::size_t get_num_channels() const override { return d_channels.size(); }
    std::size_t get_max_num_samps() const override { return Station::packet_samples; }
    bool recv_async_msg(uhd::async_metadata_t& event, double timeout) override
    {
        return d_radio->next_report(event, timeout);
    }
    //! Newer UHD releases require it.
    void post_output_action(const std::shared_ptr<uhd::rfnoc::action_info>&, const std::size_t) {}

    std::size_t send(const buffs_type& buffers,
                     const std::size_t count,
                     const uhd::tx_metadata_t& given,
                     const double timeout) override
    {
        if (count == 0 && given.start_of_burst) {
            if (d_model.is_strict())
                d_held_start = given;
            return 0;
        }
        const uhd::tx_metadata_t metadata = with_held_start(given, count);
        const double rate = d_radio->chains(Radio::tx).rate_hz, deadline = ether_time() + timeout;
        const bool late = place(metadata, rate, count);

        std::size_t sent = late ? count : 0;
        d_position += std::int64_t(sent);
        // Late samples still pass the up-converter at their own rate, so a stream never catches up.
        if (d_model.is_rfnoc())
            sleep_seconds(double(sent) / rate);
        while (sent < count) {
            if (has_room(rate))
                sent += write_packet(buffers, sent, count);
            else if (ether_time() < deadline)
                sleep_seconds(0.001);
            else
                break;
        }
        if (!late)
            d_busy_until_s = double(d_position) / rate;
        d_in_burst = !metadata.end_of_burst || sent < count;
        d_on_air = d_in_burst && !late && count > 0;
        if (!d_in_burst && !late)
            report(uhd::async_metadata_t::EVENT_CODE_BURST_ACK, d_busy_until_s);
        return sent;
    }

private:
    /*!
     * An empty start of burst is held, and its flags replace those of the next send, so that an end
     * of burst is lost: lib/include/uhdlib/transport/tx_streamer_impl.hpp:50 and 165. A B210 waits
     * for samples, and loses only the end of a burst that fits a packet:
     * lib/transport/super_send_packet_handler.hpp:199.
     */
    uhd::tx_metadata_t with_held_start(uhd::tx_metadata_t metadata, std::size_t count)
    {
        if (!d_held_start || (count == 0 && !d_model.is_rfnoc()))
            return metadata;
        if (!metadata.has_time_spec) {
            metadata.has_time_spec = d_held_start->has_time_spec;
            metadata.time_spec = d_held_start->time_spec;
        }
        metadata.end_of_burst &= !d_model.is_rfnoc() && count > device_packet;
        d_held_start.reset();
        return metadata;
    }

    /*!
     * Finds where the samples go, and returns whether that is in the past. An RFNoC up-converter
     * takes a time only from a burst's first packet, and counts on from it:
     * ../fpga/usrp3/lib/rfnoc/axi_rate_change.v:403.
     */
    bool place(const uhd::tx_metadata_t& metadata, double rate, std::size_t count)
    {
        const Timekeeper clock = d_radio->clock();
        const double now_s = clock.now_s();
        if (std::exchange(d_epoch_s, clock.epoch_s()) != clock.epoch_s() && !d_in_burst) {
            d_position = -1;
            d_busy_until_s = 0;
        }
        if (d_on_air && count > 0 && double(d_position) < now_s * rate)
            report(uhd::async_metadata_t::EVENT_CODE_UNDERFLOW, now_s);
        const bool counts_on = d_in_burst && d_model.is_rfnoc();
        d_timed = metadata.has_time_spec && (d_timed || !counts_on);
        if (d_timed && !counts_on)
            d_position = metadata.time_spec.to_ticks(rate);
        if (double(d_position) >= now_s * rate)
            return false;
        if (!d_timed) {
            d_position = std::llround((now_s + 0.01 * (count > 0)) * rate);
            return false;
        }
        // Each packet that leaves the up-converter is reported, as far as the reports' queue holds
        // them: ../fpga/usrp3/lib/rfnoc/blocks/rfnoc_block_radio/radio_tx_core.v:242.
        const std::size_t packets =
            (count / device_packet + 1) * d_radio->chains(Radio::tx).ticks_per_sample;
        for (std::size_t n = d_model.is_rfnoc() ? std::min(packets, queued_errors) : 1; n > 0; --n)
            report(uhd::async_metadata_t::EVENT_CODE_TIME_ERROR, std::max(now_s, d_busy_until_s));
        return true;
    }

    void report(uhd::async_metadata_t::event_code_t code, double time_s)
    {
        uhd::async_metadata_t event{};
        event.event_code = code;
        event.has_time_spec = true;
        event.time_spec = time_s;
        for (; event.channel < d_channels.size(); ++event.channel)
            d_radio->report(event);
    }

    bool has_room(double rate)
    {
        const Station::Packet& oldest = d_radio->ether().own().packets[d_packet];
        const double now_s = d_radio->clock().now_s();
        return double(d_position) < (now_s + queue_s) * rate &&
               (oldest.count == 0 || double(oldest.start) < (now_s - retention_s) * rate);
    }

    int write_packet(const buffs_type& buffers, std::size_t first, std::size_t end)
    {
        Station& station = d_radio->ether().own();
        Station::Packet& packet = station.packets[d_packet];
        const int count = int(std::min<std::size_t>(end - first, Station::packet_samples));
        packet.count = 0;
        for (std::size_t index = 0; index < d_channels.size(); ++index) {
            const auto* from = static_cast<const cfloat*>(buffers[index]) + first;
            std::transform(from, from + count, station.samples(d_packet, int(d_channels[index])),
                           [](cfloat value) {
                               return cfloat(std::clamp(value.real(), -1.0f, 1.0f),
                                             std::clamp(value.imag(), -1.0f, 1.0f));
                           });
        }
        packet.start = d_position;
        packet.count = count;
        d_position += count;
        d_packet = (d_packet + 1) % Station::packet_count;
        return count;
    }

    const std::shared_ptr<Radio> d_radio;
    const Model& d_model;
    const std::vector<std::size_t> d_channels;
    std::optional<uhd::tx_metadata_t> d_held_start;
    std::int64_t d_position = -1; //!< in samples of the radio's time
    int d_packet = 0;
    double d_epoch_s = 0, d_busy_until_s = 0;
    bool d_in_burst = false, d_timed = false, d_on_air = false;
};

} // namespace

uhd::tx_streamer::sptr make_transmitter(std::shared_ptr<Radio> radio,
                                        std::vector<std::size_t> channels)
{
    return std::make_shared<Transmitter>(std::move(radio), std::move(channels));
}

} // namespace gr::ccm::usrp
