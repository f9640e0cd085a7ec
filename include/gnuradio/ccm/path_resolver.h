// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/path_resolver.h>
#include <gnuradio/ccm/frame_block.h>

namespace gr::ccm {

/*!
 * \brief Splits wideband estimates into paths, which the other stages take as rows.
 *
 * In: LS estimates [user][antenna][subcarrier]. Out: gains [user][path][antenna]; delays; and
 * optionally the gains of earlier frames, for an uplink_chain. Only then has it a memory.
 */
class path_resolver : public frame_block, public block_factory<path_resolver>
{
public:
    path_resolver(const dsp::Link& link, int subcarriers);
    //! \param indices of each value's subcarrier, in any order and with gaps
    path_resolver(const dsp::Link& link, const std::vector<int>& indices);

    bool check_topology(int inputs, int outputs) override;

private:
    outcome process(frame_info& info, const frame_data& data) override;

    dsp::PathResolver d_kernel;
    std::vector<dsp::RowInfo> d_rows;
    bool d_remembers = false;
};

/*!
 * \brief Rebuilds the response on every subcarrier from the estimated paths.
 *
 * In: LS estimates; estimated gains; delays; optionally their PAS, which helps a link with a
 * memory. Out: responses [user][antenna][subcarrier].
 */
class path_combiner : public frame_block, public block_factory<path_combiner>
{
public:
    path_combiner(const dsp::Link& link, int subcarriers);
    path_combiner(const dsp::Link& link, const std::vector<int>& indices);

private:
    outcome process(frame_info& info, const frame_data& data) override;

    dsp::PathResolver d_kernel;
    std::vector<dsp::RowInfo> d_users;
};

} // namespace gr::ccm
