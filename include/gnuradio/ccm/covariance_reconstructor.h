// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/adaptive_reconstructor.h>
#include <gnuradio/ccm/dsp/window_reconstructor.h>
#include <gnuradio/ccm/frame_block.h>

namespace gr::ccm {

/*!
 * \brief Estimates the PAS, which stands for the covariance at both carriers.
 *
 * In: LS estimates for `adaptive`; filtered estimates and bearings for the other methods.
 * Out: PAS [row][cell]; optionally bearings. Message out: `footprints`, from `adaptive` only.
 */
class covariance_reconstructor : public frame_block, public block_factory<covariance_reconstructor>
{
public:
    explicit covariance_reconstructor(const dsp::Link& link);

    //! Up to the link's memory.
    void set_memory(int frames);

private:
    outcome process(frame_info& info, const frame_data& data) override;

    const int d_users;
    std::optional<dsp::AdaptiveReconstructor> d_adaptive;
    std::optional<dsp::WindowReconstructor> d_windowed;
};

} // namespace gr::ccm
