// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "chains/chain_turns.h"
#include "chains/shift_test.h"

#include <gnuradio/ccm/dsp/burst_report.h>
#include <gnuradio/ccm/dsp/fault.h>
#include <optional>

namespace gr::ccm::dsp {

/*!
 * \brief What the first valid LS estimate of each frame shows of the chains by itself.
 *
 * Chains with equal values in spite of noise are copies. Of a signal that is not gr-ccm's own, the
 * subcarriers also show chains that turn, and late ones if no samples were inspected for those.
 */
class ResponseTests
{
public:
    ResponseTests(int chains, int subcarriers);

    void begin_frame(const BurstReport& given, bool phases_count);
    //! \param response [chain][subcarrier]. \param seen_noise the part of the noise that was not
    //! just given
    void add(const cfloat* response, float noise, float seen_noise);

    bool name_copies(Fault& fault) const;
    const BurstReport& report(const BurstReport& given) const
    {
        return d_report.chains.empty() ? given : d_report;
    }
    bool is_turning() const { return d_turning && d_turning->is_turning(); }
    //! Whether the signal is not gr-ccm's own, so that no preamble tells of the chains.
    bool is_foreign() const { return d_is_foreign; }
    void forget();

private:
    void mark_copies(const cfloat* response, float seen_noise);

    const int d_chains, d_subcarriers;
    std::optional<ShiftTest> d_delays;
    std::optional<TurningTest> d_turning;
    BurstReport d_report;
    std::vector<char> d_copied;
    std::vector<std::pair<float, int>> d_order;
    bool d_is_due = false, d_is_foreign = false, d_needs_delays = false;
};

} // namespace gr::ccm::dsp
