// SPDX-License-Identifier: GPL-3.0-or-later
#include "ports.h"
#include "dsp/core/require.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/io_signature.h>

namespace gr::ccm {

namespace {
constexpr double largest_frame_bytes = 1 << 28;
}

gr::io_signature::sptr signature_of(const std::vector<port>& ports)
{
    std::vector<int> sizes;
    for (const port& each : ports) {
        dsp::require(double(each.item_size) * each.items_per_frame <= largest_frame_bytes,
                     "a frame would exceed 256 MiB on one port: lower users, beams, subcarriers or "
                     "slot_length");
        sizes.push_back(int(each.item_size));
    }
    const auto required =
        std::count_if(ports.begin(), ports.end(), [](const port& each) { return !each.optional; });
    return ports.empty() ? gr::io_signature::make(0, 0, 0)
                         : gr::io_signature::makev(int(required), int(ports.size()), sizes);
}

void keep_buffer_sizes(gr::block& block)
{
    for (int output = 0; block.detail() && output < block.detail()->noutputs(); ++output)
        if (const long least = block.min_output_buffer(output);
            least > 0 && block.max_output_buffer(output) >= least)
            block.set_max_output_buffer(output, -1);
}

} // namespace gr::ccm
