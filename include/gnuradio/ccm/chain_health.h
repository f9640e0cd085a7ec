// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/chain_monitor.h>
#include <gnuradio/ccm/frame_block.h>

namespace gr::ccm {

/*!
 * \brief Flags frames while a receive chain is dead, late, unsteady or out of calibration.
 *
 * In and out: LS estimates. Optional out: [antenna] power in dB, then [antenna] phase error in
 * degrees. Message out: `health`, whenever the fault or the warning changes, with
 * frame_sync's faults too.
 */
class chain_health : public frame_block, public block_factory<chain_health>
{
public:
    chain_health(const dsp::Link& link, int subcarriers, double tolerance_deg);

    void set_tolerance_deg(double tolerance_deg);

private:
    outcome process(frame_info& info, const frame_data& data) override;

    const std::size_t d_values;
    std::mutex d_mutex;
    dsp::ChainMonitor d_kernel;
    std::string d_reported, d_reported_warning, d_logged_warning;
};

} // namespace gr::ccm
