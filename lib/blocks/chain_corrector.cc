// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/chains/burst_faults.h"
#include "dsp/core/require.h"
#include "messages.h"
#include "ports.h"

#include <gnuradio/ccm/chain_corrector.h>

namespace gr::ccm {

chain_corrector::chain_corrector(const dsp::Link& link, int subcarriers)
    : frame_block("chain_corrector",
                  { { response_port(link, subcarriers) },
                    { response_port(link, subcarriers) },
                    link.users() }),
      d_link(link),
      d_subcarriers(std::max(subcarriers, 1))
{
    message_port_register_out(CCM_SYMBOL("gains"));
}

void chain_corrector::set_gains(const std::vector<cfloat>& gains)
{
    const int count = int(gains.size());
    dsp::require(count == d_link.antennas() || count == d_link.antennas() * d_subcarriers,
                 "there are ", gains.size(), " gains for ", d_link.antennas(), " antennas");
    for (const cfloat gain : gains)
        dsp::require_range("a chain's gain", std::abs(gain), 1e-3, 1e3);
    const std::scoped_lock lock(d_mutex);
    d_gains = gains;
    d_changed = true;
}

frame_block::outcome chain_corrector::process(frame_info& info, const frame_data& data)
{
    const std::scoped_lock lock(d_mutex);
    const int antennas = d_link.antennas();
    auto* out = data.out<cfloat>(0);
    const int each = int(d_gains.size()) / antennas;
    // A short delay is a phase on each subcarrier, which gains for all of them take in.
    for (dsp::BurstReport::Chain& chain : info.report.chains)
        if ((each == d_subcarriers || each == 0) &&
            std::abs(chain.delay_samples) < dsp::BurstFaults::longest_undone_delay)
            chain.delay_samples = 0;
    if (d_gains.empty()) {
        if (std::any_of(info.rows.begin(), info.rows.end(),
                        [](const dsp::RowInfo& row) { return row.valid; }))
            info.flag(dsp::Fault(dsp::Fault::learning_receive));
        std::fill_n(out, info.rows.size() * antennas * d_subcarriers, 0);
        return outcome::produced;
    }

    std::copy_n(data.in<cfloat>(0), info.rows.size() * antennas * d_subcarriers, out);
    float noise_gain = 0;
    for (int m = 0; m < antennas; ++m) {
        noise_gain += float(d_link.config().active[m]) / std::norm(d_gains[m * each]);
        for (std::size_t row = m; row < info.rows.size() * antennas; row += antennas)
            for (int n = 0; n < d_subcarriers; ++n)
                out[row * d_subcarriers + n] /= d_gains[m * each + n % each];
    }
    for (dsp::RowInfo& row : info.rows)
        row.noise_power *= noise_gain / float(d_link.grid().active_antennas());
    if (std::exchange(d_changed, false)) {
        info.report.recalibrated = true;
        pmt::pmt_t message = pmt::make_dict();
        put(message, CCM_SYMBOL("gains"), pmt::init_c32vector(d_gains.size(), d_gains));
        put(message, CCM_SYMBOL("frame"), pmt::from_uint64(info.frame));
        publish(*this, CCM_SYMBOL("gains"), message);
    }
    return outcome::produced;
}

} // namespace gr::ccm
