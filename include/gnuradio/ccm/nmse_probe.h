// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/frame_block.h>

namespace gr::ccm {

/*!
 * \brief Scores estimates against the simulator's truth.
 *
 * In: estimates [user][antenna][subcarrier]; truth, as the simulated channel gives it.
 * Out (optional): each user's NMSE in dB, which is 0 where the estimate is invalid.
 */
class nmse_probe : public frame_block, public block_factory<nmse_probe>
{
public:
    //! \param subcarriers 1 for narrowband estimates and for the downlink
    nmse_probe(const dsp::Link& link, int subcarriers);
    //! \param free_phase leaves out each row's common phase, and over subcarriers its common delay
    nmse_probe(const dsp::Link& link, int subcarriers, bool free_phase);

    //! The mean over all users and frames, in dB. A row that was lost has an error of 0 dB.
    double nmse_db() const;
    std::uint64_t frames() const;
    //! Users in frames that were invalid.
    std::uint64_t invalid() const;
    void reset();

private:
    outcome process(frame_info& info, const frame_data& data) override;

    struct totals {
        double nmse = 0;
        std::uint64_t scored = 0, invalid = 0, frames = 0;
    };

    totals snapshot() const;

    const dsp::Link d_link;
    const int d_subcarriers;
    const bool d_free_phase;
    std::vector<std::complex<double>> d_overlaps; //!< per subcarrier
    mutable std::mutex d_mutex;
    totals d_totals;
};

} // namespace gr::ccm
