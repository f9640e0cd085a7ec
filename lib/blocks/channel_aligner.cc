// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/core/require.h"
#include "messages.h"
#include "ports.h"

#include <gnuradio/ccm/channel_aligner.h>

namespace gr::ccm {

namespace {
constexpr std::size_t remembered_bursts = 16, agreeing_bursts = 5;
} // namespace

channel_aligner::channel_aligner(const dsp::FrameFormat& format, const std::vector<bool>& active)
    : gr::block("channel_aligner",
                signature_of(std::vector(active.size(), complex_port(1))),
                signature_of(std::vector(active.size(), complex_port(1)))),
      d_period(format.period()),
      d_searches(active.size()),
      d_payload(format.uplink_length()),
      d_to_drop(active.size())
{
    dsp::require(std::count(active.begin(), active.end(), true) > 0, "no channel is active");
    for (std::size_t m = 0; m < active.size(); ++m)
        if (active[m])
            d_searches[m].kernel =
                std::make_unique<dsp::FrameSynchroniser>(format, std::vector{ true }, false);
    set_tag_propagation_policy(TPP_DONT);
}

std::vector<std::int64_t> channel_aligner::delays() const
{
    const std::scoped_lock lock(d_mutex);
    return d_delays;
}

void channel_aligner::listen(search& channel, const cfloat* samples, int count)
{
    dsp::FrameSynchroniser::Frame frame;
    cfloat* payload = d_payload.data();
    while (channel.kernel && count > 0) {
        const int taken = int(std::min<std::int64_t>(count, channel.kernel->wanted(0)));
        channel.kernel->push(0, samples, taken);
        samples += taken;
        count -= taken;
        if (!channel.kernel->next(frame, { &payload, 1 }) || !frame.fault.empty())
            continue;
        channel.bursts.push_back(frame.sample);
        if (channel.bursts.size() > remembered_bursts)
            channel.bursts.erase(channel.bursts.begin());
    }
}

//! Each channel's median distance from the first, in the bursts that both have heard.
std::optional<std::vector<std::int64_t>> channel_aligner::agreed_delays() const
{
    const search& first = *std::find_if(d_searches.begin(), d_searches.end(),
                                        [](const search& channel) { return bool(channel.kernel); });
    std::vector<std::int64_t> delays;
    for (const search& channel : d_searches) {
        std::vector<std::int64_t> distances;
        for (const std::int64_t own : (channel.kernel ? channel : first).bursts)
            for (const std::int64_t other : first.bursts)
                if (2 * std::abs(own - other) < d_period)
                    distances.push_back(own - other);
        if (distances.size() < agreeing_bursts)
            return std::nullopt;
        std::sort(distances.begin(), distances.end());
        const auto middle = distances.begin() + distances.size() / 2;
        if (middle[1] - middle[-1] > 1)
            return std::nullopt;
        delays.push_back(*middle);
    }
    const std::int64_t earliest = *std::min_element(delays.begin(), delays.end());
    for (std::int64_t& delay : delays)
        delay -= earliest;
    return delays;
}

int channel_aligner::general_work(int noutput_items,
                                  gr_vector_int& available,
                                  gr_vector_const_void_star& inputs,
                                  gr_vector_void_star& outputs)
{
    int count = noutput_items;
    std::vector<int> dropped(inputs.size());
    for (std::size_t m = 0; m < inputs.size(); ++m) {
        d_to_drop[m] -= dropped[m] = int(std::min<std::int64_t>(d_to_drop[m], available[m]));
        count = std::min(count, available[m] - dropped[m]);
    }
    for (std::size_t m = 0; m < inputs.size(); ++m) {
        const cfloat* samples = static_cast<const cfloat*>(inputs[m]) + dropped[m];
        std::copy_n(samples, count, static_cast<cfloat*>(outputs[m]));
        if (!d_searches.empty())
            listen(d_searches[m], samples, count);
        consume(m, dropped[m] + count);
    }
    if (d_searches.empty() || count == 0)
        return count;
    if (nitems_written(0) == 0)
        add_item_tag(0, 0, CCM_SYMBOL("ccm_aligned"), pmt::PMT_F);
    if (const auto found = agreed_delays()) {
        add_item_tag(0, nitems_written(0) + count, CCM_SYMBOL("ccm_aligned"), pmt::PMT_T);
        d_searches.clear();
        const std::scoped_lock lock(d_mutex);
        d_delays = d_to_drop = *found;
    }
    return count;
}

} // namespace gr::ccm
