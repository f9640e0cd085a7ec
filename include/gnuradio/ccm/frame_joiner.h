// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <atomic>
#include <chrono>
#include <gnuradio/ccm/frame_block.h>
#include <map>

namespace gr::ccm {

//! \brief In: a front end's LS estimates [user][antenna]. Message out: `frames`, with their tags.
class frame_sender : public frame_block, public block_factory<frame_sender>
{
public:
    explicit frame_sender(const dsp::Link& link);

private:
    outcome process(frame_info& info, const frame_data& data) override;

    const std::size_t d_values;
    frame_tagger d_messages;
};

/*!
 * \brief Joins the LS estimates of several front ends by frame number.
 *
 * Messages in: `in0`, `in1`, … Out: LS estimates of the whole array, the front ends' antennas in
 * port order. A frame that one of them lacks is flagged, and the others go on.
 */
class frame_joiner : public frame_block, public block_factory<frame_joiner>
{
public:
    frame_joiner(const dsp::Link& link, const std::vector<int>& antennas, double timeout_s);

    std::uint64_t incomplete() const { return d_incomplete; }
    std::uint64_t malformed() const { return d_malformed; }

private:
    struct gathering {
        std::vector<pmt::pmt_t> parts;
        std::chrono::steady_clock::time_point deadline;
    };

    void receive(std::size_t front_end, const pmt::pmt_t& message);
    outcome process(frame_info& info, const frame_data& data) override;
    void merge(const gathering& frame, frame_info& info, dsp::cfloat* out);

    const int d_users, d_total;
    const std::vector<int> d_antennas;
    const std::chrono::duration<double> d_timeout;
    std::map<std::uint64_t, gathering> d_frames;
    std::vector<std::uint64_t> d_newest; //!< per front end
    std::optional<std::uint64_t> d_emitted;
    frame_info d_part;
    std::atomic<std::uint64_t> d_incomplete = 0, d_malformed = 0;
};

} // namespace gr::ccm
