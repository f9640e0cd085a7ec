// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/delay_filter.h>
#include <gnuradio/ccm/frame_block.h>

namespace gr::ccm {

/*!
 * \brief Undoes each receive chain's gain, phase and delay, and marks clipped samples.
 *
 * In and out: one port per channel. It looks ahead, so time tags stay on their samples.
 * A sample at full scale gets a `ccm_clipped` tag, at most one in 64 samples. The first
 * sample after set_responses() gets `ccm_recalibrated`, so that its new phases are no fault.
 */
class chain_calibration : public gr::block, public block_factory<chain_calibration>
{
public:
    chain_calibration(const std::vector<dsp::ChainResponse>& responses, float full_scale);

    void set_responses(const std::vector<dsp::ChainResponse>& responses);

    bool stop() override;
    void forecast(int noutput_items, gr_vector_int& required) override;
    int general_work(int noutput_items,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override;

private:
    void mark_clipping(int channel, const dsp::cfloat* samples, int count, std::uint64_t offset);

    const float d_full_scale;
    std::mutex d_mutex;
    std::vector<dsp::DelayFilter> d_filters;
    std::vector<std::uint64_t> d_next_mark;
    bool d_recalibrated = false;
};

} // namespace gr::ccm
