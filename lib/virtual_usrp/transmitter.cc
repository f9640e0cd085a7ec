// SPDX-License-Identifier: GPL-3.0-or-later
#include "streamers.h"

namespace gr::ccm::usrp {

namespace {

//! The radio takes samples no earlier than this before their time.
constexpr double queue_s = 0.5;
//! Receivers that lag can still read a packet for this long.
constexpr double retention_s = 0.25;

class Transmitter : public uhd::tx_streamer
{
public:
    Transmitter(std::shared_ptr<Radio> radio, std::vector<std::size_t> channels)
        : d_radio(std::move(radio)),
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
                     const uhd::tx_metadata_t& metadata,
                     const double timeout) override
    {
        const double rate = d_radio->chains(Radio::tx).rate_hz, deadline = ether_time() + timeout;
        const double now = d_radio->clock().now_s() * rate;
        if (metadata.has_time_spec && count > 0) {
            d_position = metadata.time_spec.to_ticks(rate);
            d_dropping = double(d_position) < now;
            if (d_dropping)
                report(uhd::async_metadata_t::EVENT_CODE_TIME_ERROR);
        } else if (count > 0 && !d_dropping && double(d_position) < now) {
            if (d_in_burst)
                report(uhd::async_metadata_t::EVENT_CODE_UNDERFLOW);
            d_position = std::llround(now + 0.01 * rate);
        }

        std::size_t sent = d_dropping ? count : 0;
        while (sent < count) {
            if (has_room(rate))
                sent += write_packet(buffers, sent, count);
            else if (ether_time() < deadline)
                sleep_seconds(0.001);
            else
                return sent;
        }
        d_in_burst = !metadata.end_of_burst && (d_in_burst || count > 0);
        d_dropping &= !metadata.end_of_burst;
        return sent;
    }

private:
    void report(uhd::async_metadata_t::event_code_t code)
    {
        uhd::async_metadata_t event{};
        event.event_code = code;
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
    const std::vector<std::size_t> d_channels;
    std::int64_t d_position = -1; //!< in samples of the radio's time
    int d_packet = 0;
    bool d_in_burst = false, d_dropping = false;
};

} // namespace

uhd::tx_streamer::sptr make_transmitter(std::shared_ptr<Radio> radio,
                                        std::vector<std::size_t> channels)
{
    return std::make_shared<Transmitter>(std::move(radio), std::move(channels));
}

} // namespace gr::ccm::usrp
