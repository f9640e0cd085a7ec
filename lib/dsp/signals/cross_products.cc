// SPDX-License-Identifier: GPL-3.0-or-later
#include "signals/cross_products.h"

namespace gr::ccm::dsp {

namespace {
constexpr int most_products = 1024, least_sample_group = 8, bins_per_part = 32, most_parts = 64;
constexpr float least_shift = 0.2f;
} // namespace

CrossProducts::CrossProducts(int channels, int length, const std::vector<int>& bins)
    : d_channels(channels),
      d_length(length),
      d_bins(bins),
      d_bin_group(1 + (int(bins.size()) - 1) / most_products),
      d_sample_group(std::max(length / most_products, least_sample_group)),
      d_fft(length),
      d_delays(channels, int(bins.size()) / d_bin_group, least_shift),
      d_offsets(channels, length / d_sample_group, least_shift),
      d_in(length),
      d_out(length),
      d_samples(std::size_t(channels) * length)
{
}

//! The noise beside a narrow signal would only hide its slope.
void CrossProducts::keep_band(cfloat* spectra)
{
    const int count = int(d_bins.size()), parts = std::min(count / bins_per_part, most_parts);
    const auto edge = [&](int part) { return int(std::int64_t(part) * count / parts); };
    d_powers.assign(parts, 0);
    for (int m = 0; m < d_channels; ++m)
        for (int part = 0; part < parts; ++part)
            d_powers[part] +=
                energy(row_of(spectra, m, count) + edge(part), edge(part + 1) - edge(part));
    d_sorted = d_powers;
    std::sort(d_sorted.begin(), d_sorted.end());
    const float floor = d_sorted[parts / 4], peak = d_sorted[parts - 1 - parts / 16];
    const float chance = 1 + 4 * std::sqrt(float(parts) / float(count * d_channels));
    const float threshold = std::min(std::sqrt(floor) * std::sqrt(peak), 3 * floor);
    for (int part = 0; part < parts && peak > chance * floor; ++part)
        for (int m = 0; m < d_channels && d_powers[part] < threshold; ++m)
            std::fill_n(row_of(spectra, m, count) + edge(part), edge(part + 1) - edge(part), 0);
}

void CrossProducts::take_products(const cfloat* values, int count, int reference, int group)
{
    const int length = count / group;
    const cfloat* base = row_of(values, reference, count);
    const float unit = 1 / energy(base, count);
    d_products.resize(std::size_t(length) * d_channels);
    for (int m = 0; m < d_channels; ++m) {
        multiply_conjugate(row_of(values, m, count), base, d_out.data(), count);
        for (int i = 0; i < length; ++i)
            d_products[m * length + i] = unit * mean(&d_out[i * group], group);
    }
}

bool CrossProducts::inspect(cfloat* spectra, int reference, std::vector<BurstReport::Chain>& chains)
{
    const int count = int(d_bins.size());
    keep_band(spectra);
    take_products(spectra, count, reference, d_bin_group);
    const bool late = d_delays.measure(d_products.data());
    for (int m = 0; m < d_channels; ++m) {
        for (int i = 0; i < count; ++i)
            d_in[d_bins[i]] = row_of(spectra, m, count)[i];
        d_fft.inverse(d_in, d_out);
        std::copy(d_out.begin(), d_out.end(), row_of(d_samples.data(), m, d_length));
    }
    take_products(d_samples.data(), d_length, reference, d_sample_group);
    const bool off = d_offsets.measure(d_products.data());
    for (int m = 0; m < d_channels; ++m) {
        chains[m].delay_samples = -d_delays.shift(m) * float(d_length) / float(d_bin_group);
        chains[m].offset_hz = d_offsets.shift(m) / float(d_sample_group);
    }
    return late || off;
}

} // namespace gr::ccm::dsp
