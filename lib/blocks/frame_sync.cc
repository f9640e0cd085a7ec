// SPDX-License-Identifier: GPL-3.0-or-later
#include "corrections.h"
#include "messages.h"
#include "ports.h"

#include <gnuradio/ccm/frame_sync.h>

namespace gr::ccm {

namespace {
constexpr std::chrono::milliseconds watch_interval(250);
constexpr int intervals_until_stall = 8;
} // namespace

frame_sync::frame_sync(const dsp::FrameFormat& format,
                       const std::vector<bool>& active,
                       bool downlink)
    : gr::block("frame_sync",
                signature_of(std::vector(active.size(), complex_port(1))),
                signature_of({ complex_port(std::max<std::size_t>(active.size(), 1)) })),
      d_format(format),
      d_length(format.payload_length(downlink)),
      d_kernel(format, active, downlink),
      d_channels(active.size()),
      d_items_read(active.size())
{
    set_tag_propagation_policy(TPP_DONT);
    set_output_multiple(d_length);
    message_port_register_out(CCM_SYMBOL("health"));
}

frame_sync::~frame_sync() { frame_sync::stop(); }

//! unlock() skips some items of each input, and a new start finds each at another sample.
void frame_sync::bridge_restart()
{
    for (std::size_t channel = 0; channel < d_items_read.size(); ++channel) {
        if (nitems_read(channel) < d_items_read[channel])
            return d_kernel.level_channels();
        d_kernel.skip(channel, nitems_read(channel) - d_items_read[channel]);
    }
}

bool frame_sync::start()
{
    bridge_restart();
    d_running = true;
    d_watchdog = std::thread([this] { watch(); });
    return true;
}

bool frame_sync::stop()
{
    {
        const std::scoped_lock lock(d_mutex);
        d_running = false;
    }
    d_stopped.notify_all();
    if (d_watchdog.joinable())
        d_watchdog.join();
    return true;
}

//! A block without input is never called, so only a thread of its own can notice that.
void frame_sync::watch()
{
    std::unique_lock lock(d_mutex);
    std::uint64_t seen = d_samples_taken;
    for (int idle = 0; !d_stopped.wait_for(lock, watch_interval, [this] { return !d_running; });) {
        idle = std::exchange(seen, d_samples_taken) == d_samples_taken ? idle + 1 : 0;
        if (idle == 0)
            d_stall.clear();
        if (idle == intervals_until_stall) {
            dsp::Fault stall;
            stall.set_on(dsp::Fault::stalled, int(d_channels.size()),
                         [&](int channel) { return channel == d_starved_channel; });
            d_logger->warn("{}", d_stall = stall.sentence());
            frame_info info;
            info.frame = d_counts.detected + d_counts.missed + d_counts.lost;
            info.flag(stall);
            publish_health(*this, info);
        }
    }
}

void frame_sync::calibrate(const std::vector<dsp::ChainResponse>& responses, float full_scale)
{
    dsp::require(full_scale > 0, "full_scale must be positive, not ", full_scale);
    auto filters = corrections_for(responses, d_channels.size());
    const std::scoped_lock lock(d_mutex);
    d_new_corrections.swap(filters);
    d_full_scale = full_scale;
}

void frame_sync::take_corrections()
{
    const std::scoped_lock lock(d_mutex);
    if (d_new_corrections.empty())
        return;
    d_kernel.calibrate(std::exchange(d_new_corrections, {}), d_full_scale);
    d_recalibrated_frames = d_samples_taken > 0;
}

dsp::FrameSynchroniser::Counts frame_sync::counts() const
{
    const std::scoped_lock lock(d_mutex);
    return d_counts;
}

std::string frame_sync::stall() const
{
    const std::scoped_lock lock(d_mutex);
    return d_stall;
}

void frame_sync::forecast(int, gr_vector_int& required)
{
    for (std::size_t channel = 0; channel < required.size(); ++channel)
        required[channel] = d_kernel.wanted(channel) > 0;
}

void frame_sync::apply(int channel, const gr::tag_t& tag)
{
    if (tag.key == CCM_SYMBOL("ccm_clipped"))
        d_kernel.mark_clipped(channel);
    // The tag may lie before the next frame's burst or behind it.
    if (tag.key == CCM_SYMBOL("ccm_recalibrated"))
        d_recalibrated_frames = 2;
    if (tag.key == CCM_SYMBOL("ccm_aligned")) {
        d_aligned = !pmt::is_false(tag.value);
        d_unaligned_frames = 2;
    }
    if (tag.key == CCM_SYMBOL("rx_freq") && number_of(tag.value) > 0.0)
        d_kernel.tune(channel, *number_of(tag.value));
    if (tag.key != CCM_SYMBOL("rx_time") || !pmt::is_tuple(tag.value) ||
        pmt::length(tag.value) != 2)
        return;
    const auto seconds = count_of(pmt::tuple_ref(tag.value, 0));
    const auto fraction = number_of(pmt::tuple_ref(tag.value, 1));
    // A double would not hold seconds since 1970 to the sample.
    const long double sample = ((long double)seconds.value_or(0) + fraction.value_or(0)) *
                               d_format.config().sample_rate_hz;
    if (seconds && fraction && sample >= 0 && sample < 4e18L)
        d_kernel.stamp(channel, std::llround(sample), double(sample - std::round(sample)));
}

int frame_sync::feed(int channel, const cfloat* samples, int count)
{
    const std::uint64_t first = nitems_read(channel);
    get_tags_in_range(d_tags, channel, first,
                      first + std::min<std::int64_t>(count, d_kernel.wanted(channel)));
    std::sort(d_tags.begin(), d_tags.end(), gr::tag_t::offset_compare);
    int taken = 0;
    for (const gr::tag_t& tag : d_tags) {
        const int before = int(tag.offset - first) - taken;
        if (before > 0 && before >= d_kernel.wanted(channel))
            break;
        d_kernel.push(channel, samples + taken, before);
        taken += before;
        apply(channel, tag);
    }
    // Only as far as the tags were read. A tag that is seen twice does no harm.
    const int rest = int(std::min<std::int64_t>(
        d_tags.empty() ? count : int(d_tags.back().offset - first) + 1 - taken,
        d_kernel.wanted(channel)));
    d_kernel.push(channel, samples + taken, rest);
    return taken + rest;
}

bool frame_sync::cut_frame(cfloat* out, int produced)
{
    const int channels = int(d_channels.size());
    for (int channel = 0; channel < channels; ++channel)
        d_channels[channel] = out + std::size_t(produced) * channels + channel;
    if (!d_kernel.next(d_frame, { d_channels.data(), channels }))
        return false;
    d_info.reset(d_frame.number, 1, 1);
    d_info.sample = d_frame.sample;
    d_info.time = double(d_frame.sample) / d_format.config().sample_rate_hz;
    d_info.burst_offset_hz = d_frame.offset_hz;
    d_info.locked = d_frame.locked;
    d_info.report = *d_frame.report;
    d_info.report.recalibrated = d_recalibrated_frames > 0;
    d_recalibrated_frames -= d_info.report.recalibrated;
    if (d_kernel.fault()) {
        d_info.flag(d_kernel.fault());
    } else if (d_unaligned_frames > 0) {
        d_info.flag(dsp::Fault(dsp::Fault::aligning));
        d_info.report.clear();
    }
    d_unaligned_frames -= d_aligned && d_unaligned_frames > 0;
    d_faults(d_info.fault);
    add_item_tag(0, nitems_written(0) + produced, frame_info::key(), d_tagger.value_for(d_info));
    return true;
}

int frame_sync::general_work(int noutput_items,
                             gr_vector_int& available,
                             gr_vector_const_void_star& inputs,
                             gr_vector_void_star& outputs)
{
    take_corrections();
    const int channels = int(inputs.size());
    for (int channel = 0; channel < channels; ++channel)
        d_items_read[channel] = nitems_read(channel);
    // As many frames as there are: each return wakes the threads of all sources.
    int produced = 0;
    do {
        for (int channel = channels - 1; channel >= 0; --channel) {
            const int done = int(nitems_read(channel) - d_items_read[channel]);
            consume(channel, feed(channel, static_cast<const cfloat*>(inputs[channel]) + done,
                                  available[channel] - done));
        }
    } while (cut_frame(static_cast<cfloat*>(outputs[0]), produced) &&
             (produced += d_length) + d_length <= noutput_items);

    const std::scoped_lock lock(d_mutex);
    d_starved_channel = 0;
    for (int channel = 0; channel < channels; ++channel) {
        d_samples_taken += nitems_read(channel) - d_items_read[channel];
        d_items_read[channel] = nitems_read(channel);
        if (d_kernel.wanted(channel) > d_kernel.wanted(d_starved_channel))
            d_starved_channel = channel;
    }
    d_counts = d_kernel.counts();
    return produced;
}

} // namespace gr::ccm
