// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/uplink_chain.h>
#include <gnuradio/ccm/frame_block.h>

namespace gr::ccm {

/*!
 * \brief The uplink stages of the link's method in one block, which saves the hand-overs.
 *
 * In: LS estimates [row][antenna]; optionally a path_resolver's earlier frames. Out: estimates;
 * PAS; bearings. Message out: `footprints`.
 */
class uplink_chain : public frame_block, public block_factory<uplink_chain>
{
public:
    explicit uplink_chain(const dsp::Link& link);

    //! Up to the link's memory.
    void set_memory(int frames) { d_kernel.set_memory(frames); }

private:
    outcome process(frame_info& info, const frame_data& data) override;

    const int d_users;
    dsp::UplinkChain d_kernel;
};

} // namespace gr::ccm
