// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/ls_estimator.h>
#include <gnuradio/ccm/scheduled_block.h>

namespace gr::ccm {

/*!
 * \brief Correlates the pilots and measures the noise.
 *
 * In: uplink frames back to back, one port per antenna or one vector.
 * Out: LS estimates [user][antenna][subcarrier].
 * Message out: `timing`, each user's delay, where several users' bursts have been synchronised.
 */
class ls_estimator : public scheduled_block, public block_factory<ls_estimator>
{
public:
    ls_estimator(const dsp::Link& link, const dsp::FrameFormat& format, bool vector_input);

private:
    outcome process(frame_info& info, const frame_data& data) override;
    void name_causes(frame_info& info);
    void publish_timing(frame_info& info);

    const int d_users;
    const bool d_vector_input;
    dsp::LsEstimator d_kernel;
    std::vector<const dsp::cfloat*> d_channels;
    std::vector<std::int32_t> d_logged; //!< each user's last cause
};

} // namespace gr::ccm
