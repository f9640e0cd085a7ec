// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <atomic>
#include <deque>
#include <gnuradio/ccm/frame_block.h>

namespace gr::ccm {

/*!
 * \brief Message in: `in`. Out: bytes for a ZMQ sink, each message with a length and checksums.
 *
 * When the output stalls, the oldest messages are dropped.
 */
class packet_encoder : public gr::block, public block_factory<packet_encoder>
{
public:
    packet_encoder();

    std::uint64_t dropped() const { return d_dropped; }
    int general_work(int noutput_items,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override;

private:
    std::deque<std::string> d_packets;
    fault_log d_faults{ d_logger };
    std::size_t d_sent = 0; //!< of the first packet
    std::atomic<std::uint64_t> d_dropped = 0;
};

//! \brief In: bytes from a ZMQ source. Message out: `out`. Whatever is not a whole packet is
//! counted.
class packet_decoder : public gr::block, public block_factory<packet_decoder>
{
public:
    packet_decoder();

    std::uint64_t malformed() const { return d_malformed; }
    int general_work(int noutput_items,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override;

private:
    //! Returns the bytes used up, or 0 if more are needed.
    std::size_t decode(std::string_view bytes);

    std::string d_bytes;
    bool d_in_garbage = false;
    fault_log d_faults{ d_logger };
    std::atomic<std::uint64_t> d_malformed = 0;
};

} // namespace gr::ccm
