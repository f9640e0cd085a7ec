// SPDX-License-Identifier: GPL-3.0-or-later
#include "messages.h"
#include "ports.h"

#include <boost/crc.hpp>
#include <gnuradio/ccm/packet_link.h>

namespace gr::ccm {

namespace {

// A packet is: magic, payload length, payload CRC, CRC of those twelve bytes, payload.
constexpr std::string_view packet_magic = "CCM1";
constexpr std::size_t packet_header = 16;
constexpr std::size_t longest_payload = 1 << 26;
constexpr std::size_t most_queued_packets = 1024;

std::uint32_t crc_of(std::string_view bytes)
{
    boost::crc_32_type crc;
    crc.process_bytes(bytes.data(), bytes.size());
    return crc.checksum();
}

void append_word(std::string& bytes, std::uint32_t word)
{
    for (int shift = 0; shift < 32; shift += 8)
        bytes.push_back(char(word >> shift));
}

std::uint32_t word_at(std::string_view bytes, std::size_t index)
{
    std::uint32_t word = 0;
    for (int i = 0; i < 4; ++i)
        word |= std::uint32_t(std::uint8_t(bytes[index + i])) << 8 * i;
    return word;
}

} // namespace

packet_encoder::packet_encoder()
    : gr::block("packet_encoder", signature_of({}), signature_of({ { 1 } }))
{
    message_port_register_in(CCM_SYMBOL("in"));
    set_msg_handler(CCM_SYMBOL("in"), [this](const pmt::pmt_t& message) {
        const std::string payload = pmt::serialize_str(message);
        std::string packet(packet_magic);
        append_word(packet, std::uint32_t(payload.size()));
        append_word(packet, crc_of(payload));
        append_word(packet, crc_of(packet));
        // The first may be partly sent.
        if (d_packets.size() == most_queued_packets) {
            d_packets.erase(d_packets.begin() + 1);
            ++d_dropped;
            d_faults("messages are dropped: the network does not keep up");
        }
        d_packets.push_back(packet + payload);
    });
}

int packet_encoder::general_work(int noutput_items,
                                 gr_vector_int&,
                                 gr_vector_const_void_star&,
                                 gr_vector_void_star& outputs)
{
    int produced = 0;
    while (produced < noutput_items && !d_packets.empty()) {
        const std::size_t count = d_packets.front().copy(static_cast<char*>(outputs[0]) + produced,
                                                         noutput_items - produced, d_sent);
        produced += int(count);
        if ((d_sent += count) == d_packets.front().size()) {
            d_packets.pop_front();
            d_sent = 0;
        }
    }
    return produced;
}

packet_decoder::packet_decoder()
    : gr::block("packet_decoder", signature_of({ { 1 } }), signature_of({}))
{
    message_port_register_out(CCM_SYMBOL("out"));
}

std::size_t packet_decoder::decode(std::string_view bytes)
{
    const auto skip = [this] {
        d_malformed += !std::exchange(d_in_garbage, true);
        return 1;
    };
    if (bytes.substr(0, 4) != packet_magic.substr(0, bytes.size()))
        return skip();
    if (bytes.size() < packet_header)
        return 0;
    const std::size_t length = word_at(bytes, 4);
    if (word_at(bytes, 12) != crc_of(bytes.substr(0, 12)) || length > longest_payload)
        return skip();
    if (bytes.size() < packet_header + length)
        return 0;
    // A sender that died in mid-packet leaves the next packet inside this one's length.
    d_in_garbage = false;
    const std::string_view payload = bytes.substr(packet_header, length);
    if (word_at(bytes, 8) != crc_of(payload))
        return skip();
    try {
        const pmt::pmt_t message = pmt::deserialize_str(std::string(payload));
        if (pmt::is_eof_object(message))
            return skip();
        publish(*this, CCM_SYMBOL("out"), message);
    } catch (const std::exception&) {
        ++d_malformed;
    }
    return packet_header + length;
}

int packet_decoder::general_work(int,
                                 gr_vector_int& available,
                                 gr_vector_const_void_star& inputs,
                                 gr_vector_void_star&)
{
    d_bytes.append(static_cast<const char*>(inputs[0]), available[0]);
    consume_each(available[0]);
    std::string_view rest = d_bytes;
    while (const std::size_t used = rest.empty() ? 0 : decode(rest))
        rest.remove_prefix(used);
    d_bytes.erase(0, d_bytes.size() - rest.size());
    if (d_malformed)
        d_faults("bytes that are no message of gr-ccm were dropped");
    return 0;
}

} // namespace gr::ccm
