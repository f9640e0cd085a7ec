// SPDX-License-Identifier: GPL-3.0-or-later
#include "corrections.h"
#include "dsp/core/vectors.h"
#include "messages.h"
#include "ports.h"

#include <gnuradio/ccm/burst_framer.h>
#include <gnuradio/ccm/dsp/waveforms.h>

namespace gr::ccm {

namespace {

//! Silence at both ends: room for the chains' delays, and for the radio to settle.
constexpr int burst_padding = dsp::ChainResponse::reach;

int burst_length(const dsp::FrameFormat& format, bool downlink)
{
    return format.payload_start(downlink) + format.payload_length(downlink) + 2 * burst_padding;
}

} // namespace

burst_framer::burst_framer(const dsp::FrameFormat& format, const settings& config)
    : frame_block("burst_framer",
                  { { complex_port(std::max<std::size_t>(config.active.size(), 1),
                                   format.payload_length(config.downlink)) },
                    antenna_ports(
                        int(config.active.size()), false, burst_length(format, config.downlink)) }),
      d_format(format),
      d_settings(config),
      d_length(burst_length(format, config.downlink)),
      d_head(dsp::preamble(config.downlink)),
      d_burst(d_length + 2 * burst_padding)
{
    format.check_period(config.downlink);
    dsp::require_range("carrier_ratio", config.carrier_ratio, 0, 4);
    dsp::require_range("start_time_s", config.start_time_s, 0, 1e10);
    set_responses(config.responses);
    set_amplitude(config.amplitude);
    d_head.resize(format.payload_start(config.downlink));
}

bool burst_framer::start()
{
    d_first_burst = true;
    return frame_block::start();
}

void burst_framer::set_responses(const std::vector<dsp::ChainResponse>& responses)
{
    auto filters = corrections_for(responses, d_settings.active.size());
    const std::scoped_lock lock(d_mutex);
    d_filters.swap(filters);
    d_first_corrected = d_next_frame;
}

void burst_framer::set_amplitude(float amplitude)
{
    dsp::require_range("amplitude", amplitude, 0, 0.7f);
    const std::scoped_lock lock(d_mutex);
    d_settings.amplitude = amplitude;
}

std::int64_t burst_framer::start_of(const frame_info& info) const
{
    const std::int64_t period = d_format.period(), lead = d_format.config().lead_frames,
                       frame = std::int64_t(info.frame);
    if (d_settings.downlink)
        return (frame + lead) * period + d_format.burst_start(true);
    if (info.sample)
        return *info.sample + lead * period + d_format.burst_start(false) -
               d_format.burst_start(true) -
               (std::abs(info.advance_samples) < double(period) ? std::llround(info.advance_samples)
                                                                : 0);
    return std::llround(d_settings.start_time_s * d_format.config().sample_rate_hz) +
           frame * period;
}

void burst_framer::tag_burst(std::int64_t first_sample)
{
    const long double time = (long double)first_sample / d_format.config().sample_rate_hz;
    const auto seconds = std::uint64_t(time);
    const std::uint64_t start = frame_start(0);
    const pmt::pmt_t stamp =
        pmt::make_tuple(pmt::from_uint64(seconds), pmt::from_double(double(time - seconds)));
    // A USRP sink reads its first input only, but any port may be some device's first.
    for (unsigned output = 0; output < d_filters.size(); ++output) {
        add_item_tag(output, start, CCM_SYMBOL("tx_sob"), pmt::PMT_T);
        add_item_tag(output, start, CCM_SYMBOL("tx_time"), stamp);
        add_item_tag(output, start + d_length - 1, CCM_SYMBOL("tx_eob"), pmt::PMT_T);
        // UHD drops the end of burst from the first send after a start, which costs the next burst.
        // An empty command makes gr-uhd send the first burst in two parts.
        if (d_first_burst)
            add_item_tag(output, burst_padding, CCM_SYMBOL("tx_command"), pmt::make_dict());
    }
    d_first_burst = false;
}

frame_block::outcome burst_framer::process(frame_info& info, const frame_data& data)
{
    const std::int64_t first_sample = start_of(info) - burst_padding;
    if (info.rows[0].pilot < 0 || first_sample < 0)
        return outcome::skipped;
    const std::scoped_lock lock(d_mutex);
    d_next_frame = info.frame + 1;
    const bool downlink = d_settings.downlink;
    const int channels = int(d_filters.size()), head = int(d_head.size()),
              payload = d_format.payload_length(downlink);
    if (downlink)
        dsp::write_header(info.frame, &d_head[dsp::FrameFormat::preamble_length]);
    const bool follows_beacon = !downlink && std::isfinite(info.burst_offset_hz);
    const double step = follows_beacon
                            ? 2 * dsp::pi * info.burst_offset_hz * d_settings.carrier_ratio /
                                  d_format.config().sample_rate_hz
                            : 0;

    cfloat* burst = &d_burst[2 * burst_padding];
    for (int m = 0; m < channels; ++m) {
        // A chirp across the antennas radiates to all sides; its ripple moves from frame to frame.
        const cfloat spread(std::polar(
            1.0, dsp::pi * m * (double(m) / channels + 0.618 * double(info.frame % 1000))));
        dsp::phase_ramp(0, step, burst, head + payload);
        const cfloat learnt = info.transmit_gains && int(info.transmit_gains->size()) == channels
                                  ? (*info.transmit_gains)[m]
                                  : 1;
        dsp::scale(burst, (d_settings.active[m] ? d_settings.amplitude : 0) / learnt,
                   head + payload);
        for (int n = 0; n < head; ++n)
            burst[n] *= spread * d_head[n];
        for (int n = 0; n < payload; ++n)
            burst[head + n] *= data.in<cfloat>(0)[n * channels + m];
        d_filters[m].apply(burst - burst_padding, data.out<cfloat>(m), d_length);
    }
    tag_burst(first_sample);
    return outcome::produced;
}

} // namespace gr::ccm
