// SPDX-License-Identifier: GPL-3.0-or-later
#include "corrections.h"
#include "dsp/air/clipping.h"
#include "messages.h"
#include "ports.h"

#include <gnuradio/ccm/chain_calibration.h>

namespace gr::ccm {

namespace {

constexpr int look_around = dsp::ChainResponse::reach;
constexpr int samples_per_mark = 64;
//! With GNU Radio's 8192, switching threads takes longer than filtering.
constexpr int buffered_samples = 1 << 16;
//! Small enough to stay in the cache from the filter to the search for clipping.
constexpr int samples_per_pass = 1024;

} // namespace

chain_calibration::chain_calibration(const std::vector<dsp::ChainResponse>& responses,
                                     float full_scale)
    : gr::block("chain_calibration",
                signature_of(std::vector(responses.size(), complex_port(1))),
                signature_of(std::vector(responses.size(), complex_port(1)))),
      d_full_scale(full_scale),
      d_next_mark(responses.size())
{
    dsp::require(full_scale > 0, "full_scale must be positive, not ", full_scale);
    d_filters = corrections_for(responses, responses.size());
    for (std::size_t channel = 0; channel < responses.size(); ++channel)
        set_min_output_buffer(int(channel), buffered_samples);
    set_history(look_around + 1);
    set_tag_propagation_policy(TPP_ONE_TO_ONE);
}

void chain_calibration::set_responses(const std::vector<dsp::ChainResponse>& responses)
{
    auto filters = corrections_for(responses, d_next_mark.size());
    const std::scoped_lock lock(d_mutex);
    d_filters.swap(filters);
    d_recalibrated = true;
}

bool chain_calibration::stop()
{
    keep_buffer_sizes(*this);
    return true;
}

void chain_calibration::forecast(int noutput_items, gr_vector_int& required)
{
    std::fill(required.begin(), required.end(), noutput_items + 2 * look_around);
}

void chain_calibration::mark_clipping(int channel,
                                      const cfloat* samples,
                                      int count,
                                      std::uint64_t offset)
{
    if (!dsp::clips(samples, count, d_full_scale))
        return;
    for (int n = 0; n < count; ++n) {
        if (offset + n >= d_next_mark[channel] && dsp::clips(samples + n, 1, d_full_scale)) {
            add_item_tag(channel, offset + n, CCM_SYMBOL("ccm_clipped"), pmt::PMT_T);
            d_next_mark[channel] = offset + n + samples_per_mark;
        }
    }
}

int chain_calibration::general_work(int noutput_items,
                                    gr_vector_int&,
                                    gr_vector_const_void_star& inputs,
                                    gr_vector_void_star& outputs)
{
    const std::scoped_lock lock(d_mutex);
    if (std::exchange(d_recalibrated, false))
        add_item_tag(0, nitems_written(0), CCM_SYMBOL("ccm_recalibrated"), pmt::PMT_T);
    for (std::size_t channel = 0; channel < inputs.size(); ++channel) {
        for (int first = 0; first < noutput_items; first += samples_per_pass) {
            const cfloat* samples =
                static_cast<const cfloat*>(inputs[channel]) + look_around + first;
            const int count = std::min(samples_per_pass, noutput_items - first);
            d_filters[channel].apply(samples, static_cast<cfloat*>(outputs[channel]) + first,
                                     count);
            mark_clipping(channel, samples, count, nitems_written(channel) + first);
        }
    }
    consume_each(noutput_items);
    return noutput_items;
}

} // namespace gr::ccm
