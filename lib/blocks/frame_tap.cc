// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/core/require.h"

#include <chrono>
#include <gnuradio/ccm/frame_tap.h>

namespace gr::ccm {

frame_tap::frame_tap(std::size_t item_size, int rows, int depth, bool lossless)
    : frame_block("frame_tap", { { { item_size } }, {}, rows }),
      d_item_size(item_size),
      d_lossless(lossless)
{
    dsp::require_range("rows", rows, 1, dsp::max_users * dsp::max_paths);
    dsp::require_range("depth", depth, 1, 1 << 20);
    d_ring.resize(depth);
}

frame_block::outcome frame_tap::process(frame_info& info, const frame_data& data)
{
    const std::scoped_lock lock(d_mutex);
    if (d_lossless && d_written - d_taken == d_ring.size())
        return outcome::waiting;
    frame& newest = d_ring[d_written++ % d_ring.size()];
    newest.info = info;
    newest.data.assign(data.in<char>(0), data.in<char>(0) + d_item_size);
    newest.arrival_s =
        std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
    return outcome::produced;
}

std::vector<frame_tap::frame> frame_tap::take()
{
    const std::scoped_lock lock(d_mutex);
    std::vector<frame> frames;
    for (d_taken = std::max(d_taken, d_written - std::min<std::uint64_t>(d_written, d_ring.size()));
         d_taken < d_written; ++d_taken)
        frames.push_back(d_ring[d_taken % d_ring.size()]);
    return frames;
}

std::uint64_t frame_tap::frames() const
{
    const std::scoped_lock lock(d_mutex);
    return d_written;
}

} // namespace gr::ccm
