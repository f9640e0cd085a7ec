// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/core/require.h"
#include "messages.h"
#include "ports.h"
#include "served_users.h"

#include <gnuradio/ccm/spatial_filter.h>

namespace gr::ccm {

namespace {

using Use = dsp::SpatialWeights::Use;

//! A bin takes the nearest estimate, up to the widest comb of an SRS.
constexpr int farthest_estimate = 4;

std::vector<port>
streams_of(const dsp::Link& link, const spatial_filter::settings& config, bool antennas)
{
    dsp::require_range("fft_size", config.fft_size, 0, 1 << 16);
    const int bins = std::max(config.fft_size, 1);
    if (antennas && config.vectors)
        return { complex_port(std::size_t(link.antennas()) * bins) };
    return std::vector(antennas ? link.antennas() : link.users(), complex_port(bins));
}

std::vector<port>
filter_inputs(const dsp::Link& link, const spatial_filter::settings& config, Use use)
{
    auto ports = streams_of(link, config, use == Use::combine);
    ports.insert(ports.begin(), response_port(link, int(config.subcarriers.size())));
    return ports;
}

} // namespace

spatial_filter::spatial_filter(const std::string& name,
                               const dsp::Link& link,
                               const settings& config,
                               Use use)
    : gr::block(name,
                signature_of(filter_inputs(link, config, use)),
                signature_of(streams_of(link, config, use != Use::combine))),
      d_users(link.users()),
      d_antennas(link.antennas()),
      d_values(std::max(int(config.subcarriers.size()), 1)),
      d_bins(std::max(config.fft_size, 1)),
      d_combines(use == Use::combine),
      d_settings(config),
      d_kernel(d_users, d_antennas, config.method, use),
      d_served(std::make_unique<served_users>(d_users, d_antennas)),
      d_value_of_bin(d_bins, config.subcarriers.empty() || config.fft_size == 0 ? 0 : -1),
      d_weights(std::size_t(d_users) * d_antennas * d_bins),
      d_flat(std::size_t(d_users) * d_antennas),
      d_channel(d_antennas)
{
    dsp::require_range("frame_length", config.frame_length, 0, 1 << 30);
    dsp::require(!(config.noise_power < 0), "noise_power must not be negative");
    const auto [low, high] =
        std::minmax_element(config.subcarriers.begin(), config.subcarriers.end());
    for (int distance = farthest_estimate; distance >= 0 && config.fft_size > 0; --distance) {
        for (int value = 0; value < int(config.subcarriers.size()); ++value) {
            const int index = config.subcarriers[value];
            dsp::require_range("a subcarrier", index, -(d_bins / 2), (d_bins - 1) / 2);
            for (const int near : { index - distance, index + distance })
                d_value_of_bin[std::clamp(near, *low, *high) + d_bins / 2] = value;
        }
    }
    set_tag_propagation_policy(TPP_DONT);
    message_port_register_out(CCM_SYMBOL("health"));
}

spatial_filter::~spatial_filter() = default;

std::vector<int> spatial_filter::inseparable() const
{
    const std::scoped_lock lock(d_mutex);
    return d_inseparable;
}

void spatial_filter::forecast(int noutput_items, gr_vector_int& required)
{
    std::fill(required.begin(), required.end(), noutput_items);
    required[0] = d_waiting;
}

void spatial_filter::set_weights(const cfloat* estimate)
{
    std::vector<int> doubts(d_users);
    int computed = 0;
    for (int bin = 0; bin < d_bins; ++bin) {
        const int value = d_value_of_bin[bin];
        if (value < 0)
            continue;
        if (bin == 0 || value != d_value_of_bin[bin - 1]) {
            for (int user = 0; user < d_users; ++user) {
                const cfloat* own = dsp::row_of(estimate, user, d_antennas * d_values);
                const bool flattened = d_settings.fft_size == 0 && d_values > 1;
                if (flattened)
                    dsp::dominant_channel(own, d_antennas, d_values, d_channel.data());
                d_served->set(user, d_info.rows[user], flattened ? d_channel.data() : own + value,
                              flattened ? 1 : d_values);
            }
            d_kernel.compute(d_served->channels.data(),
                             d_served->noise_power(d_settings.noise_power), d_served->errors.data(),
                             d_flat.data());
            ++computed;
            for (int user = 0; user < d_users; ++user)
                doubts[user] += d_kernel.is_inseparable(user);
        }
        for (int user = 0; user < d_users; ++user)
            for (int m = 0; m < d_antennas; ++m)
                d_weights[std::size_t(d_combines ? user * d_antennas + m : m * d_users + user) *
                              d_bins +
                          bin] = d_flat[user * d_antennas + m];
    }
    const auto is_inseparable = [&](int user) { return 2 * doubts[user] > computed; };
    std::vector<int> found;
    for (int user = 0; user < d_users; ++user)
        if (is_inseparable(user))
            found.push_back(user);
    const std::scoped_lock lock(d_mutex);
    if (std::exchange(d_inseparable, found) != found) {
        frame_info health;
        health.frame = d_info.frame;
        d_faults(health.warning = name_inseparable(d_users, is_inseparable));
        publish_health(*this, health);
    }
}

bool spatial_filter::take_estimate(std::optional<std::uint64_t> number,
                                   int available,
                                   const cfloat* estimates)
{
    for (; available > 0; --available, estimates += d_users * d_antennas * d_values) {
        d_info.reset(number.value_or(nitems_read(0)), d_users, 1);
        get_tags_in_window(d_tags, 0, 0, 1, frame_info::key());
        if (!d_tags.empty() && !d_info.read(d_tags.front().value))
            d_faults(d_info.fault);
        if (number && d_info.frame > *number) {
            d_faults("a frame has no estimate: the inputs were out of step");
            std::fill(d_weights.begin(), d_weights.end(), 0);
            return true;
        }
        const bool due = !number || d_info.frame == *number;
        if (due)
            set_weights(estimates);
        consume(0, 1);
        if (due)
            return true;
    }
    return false;
}

int spatial_filter::items_in_frame(int count, std::optional<std::uint64_t>& number)
{
    const std::uint64_t first = nitems_read(1);
    const bool weighted = d_weighted_from == first;
    if (const int length = d_settings.frame_length; length > 0)
        return first % length == 0 && !weighted ? 0 : std::min(count, length - int(first % length));
    get_tags_in_range(d_tags, 1, first + weighted, first + count, frame_info::key());
    if (d_tags.empty())
        return count;
    const gr::tag_t& next =
        *std::min_element(d_tags.begin(), d_tags.end(), gr::tag_t::offset_compare);
    number = count_of(lookup(next.value, CCM_SYMBOL("frame")));
    return int(next.offset - first);
}

void spatial_filter::filter(const gr_vector_const_void_star& inputs,
                            const gr_vector_void_star& outputs,
                            int count)
{
    d_inputs.clear();
    d_outputs.clear();
    for (std::size_t port = 1; port < inputs.size(); ++port)
        d_inputs.push_back(static_cast<const cfloat*>(inputs[port]));
    for (void* output : outputs)
        d_outputs.push_back(static_cast<cfloat*>(output));
    if (!d_settings.vectors)
        return dsp::apply_weights(d_weights.data(), d_inputs, d_outputs, d_bins, count);

    const std::size_t length = std::size_t(count) * d_bins;
    d_streams.resize(std::max(d_streams.size(), length * d_antennas));
    const auto for_each_value = [&](auto* vectors, const auto& visit) {
        for (int n = 0; n < count; ++n)
            for (int m = 0; m < d_antennas; ++m)
                for (int bin = 0; bin < d_bins; ++bin)
                    visit(*vectors++, d_streams[m * length + std::size_t(n) * d_bins + bin]);
    };
    const auto use_own_streams = [&](auto& ports) {
        ports.clear();
        for (int m = 0; m < d_antennas; ++m)
            ports.push_back(&d_streams[m * length]);
    };
    if (d_combines) {
        for_each_value(d_inputs[0], [](cfloat given, cfloat& own) { own = given; });
        use_own_streams(d_inputs);
    } else {
        use_own_streams(d_outputs);
    }
    dsp::apply_weights(d_weights.data(), d_inputs, d_outputs, d_bins, count);
    if (!d_combines)
        for_each_value(static_cast<cfloat*>(outputs[0]),
                       [](cfloat& out, cfloat own) { out = own; });
}

int spatial_filter::general_work(int noutput_items,
                                 gr_vector_int& available,
                                 gr_vector_const_void_star& inputs,
                                 gr_vector_void_star& outputs)
{
    std::optional<std::uint64_t> number;
    int count = items_in_frame(noutput_items, number);
    if (count == 0) {
        if ((d_waiting =
                 !take_estimate(number, available[0], static_cast<const cfloat*>(inputs[0]))))
            return 0;
        d_weighted_from = nitems_read(1);
        count = items_in_frame(noutput_items, number);
    }
    get_tags_in_window(d_tags, 1, 0, count);
    for (std::size_t port = 0; port < outputs.size(); ++port) {
        for (gr::tag_t tag : d_tags) {
            tag.offset += nitems_written(port) - nitems_read(1);
            // Its rows are those of all users.
            if (tag.key != frame_info::key())
                add_item_tag(port, tag);
        }
    }
    filter(inputs, outputs, count);
    for (std::size_t port = 1; port < inputs.size(); ++port)
        consume(port, count);
    return count;
}

} // namespace gr::ccm
