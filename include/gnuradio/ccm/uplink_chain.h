// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/uplink_chain.h>
#include <gnuradio/ccm/frame_block.h>

namespace gr::ccm {

/*!
 * \brief The uplink stages of the link's method in one block, which saves the hand-overs.
 *
 * In: LS estimates [user][antenna][subcarrier]. Out: estimates; each path's PAS; its bearing;
 * optionally its delay. Message out: `footprints`.
 *
 * Without subcarriers it takes rows [user][path][antenna], and optionally a path_resolver's earlier
 * frames.
 */
class uplink_chain : public frame_block, public block_factory<uplink_chain>
{
public:
    explicit uplink_chain(const dsp::Link& link, const std::vector<int>& subcarriers = {});

    //! Up to the link's memory.
    void set_memory(int frames) { d_kernel.set_memory(frames); }

private:
    outcome process(frame_info& info, const frame_data& data) override;

    const int d_users;
    dsp::UplinkChain d_kernel;
    std::vector<dsp::RowInfo> d_paths; //!< empty without subcarriers
};

} // namespace gr::ccm
