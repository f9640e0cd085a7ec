// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <deque>
#include <gnuradio/ccm/frame_block.h>

namespace gr::ccm {

/*!
 * \brief Keeps the newest frames of any stream, with their tags, for a program or a view to take.
 *
 * It never holds the stream back unless it is \p lossless: older frames are dropped instead.
 */
class frame_tap : public frame_block, public block_factory<frame_tap>
{
public:
    frame_tap(std::size_t item_size, int rows, int depth, bool lossless);

    struct frame {
        frame_info info;
        std::vector<char> data;
        double arrival_s = 0; //!< on the steady clock
    };

    //! The frames kept since the last call, oldest first.
    std::vector<frame> take();
    std::uint64_t frames() const;

private:
    outcome process(frame_info& info, const frame_data& data) override;

    const std::size_t d_item_size;
    const bool d_lossless;
    mutable std::mutex d_mutex;
    std::vector<frame> d_ring;
    std::uint64_t d_written = 0, d_taken = 0;
};

} // namespace gr::ccm
