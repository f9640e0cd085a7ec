// SPDX-License-Identifier: GPL-3.0-or-later
#include "signals/waveform_fit.h"

namespace gr::ccm::dsp {

using linalg::view;

namespace {
//! In widths of the peak: 13° over the waveform, and 21° rms over its band.
constexpr float least_offset = 0.04f, least_delay = 0.2f;
//! A fit of samples without noise leaves less than this share of their power.
constexpr float certain_noise = 0.01f;
//! Of the estimate's power, which holds the interference too.
constexpr float drowned_share = 0.3f;
} // namespace

WaveformFit::WaveformFit(const WaveformDesign& design, int channels)
    : d_design(design),
      d_channels(channels),
      d_length(int(design.samples.size())),
      d_taps(design.taps),
      d_values(int(design.subcarriers.size())),
      d_rows(d_length - d_taps + 1),
      d_first(d_taps - 1 - d_taps / 4),
      d_group(std::clamp(d_rows / 32, 1, 32)),
      d_lobe(d_length / design.search.independent),
      d_fft(Fft::fast_size(d_length)),
      d_slip(design.samples,
             (design.search.head_start + design.search.head_length / 2.0) *
                 design.search.decimation,
             d_lobe),
      d_noise(channels),
      d_offsets(channels, d_rows / d_group, least_offset),
      d_delays(channels, d_taps, least_delay),
      d_in(d_fft.size()),
      d_out(d_fft.size()),
      d_spectrum(d_fft.size()),
      d_windows(std::size_t(channels + 1) * d_rows),
      d_crossed(std::size_t(channels + 1) * d_fft.size()),
      d_lags((channels + 1) * d_taps),
      d_filters(d_lags.size()),
      d_response((channels + 1) * d_values),
      d_path(channels),
      d_sequences(channels * d_taps),
      d_against_fit(channels * (d_rows / d_group)),
      d_against_waveform(d_against_fit.size()),
      d_profile(d_fft.size()),
      d_levels(channels)
{
    std::vector<char> kept(d_taps);
    cdouble turn = 0;
    for (const int subcarrier : design.subcarriers) {
        kept[(subcarrier % d_taps + d_taps) % d_taps] = true;
        turn += std::polar(1.0 / d_values, 2 * pi * subcarrier / d_taps);
    }
    d_centre = std::abs(turn) > 0.2 ? std::arg(turn) / (2 * pi) : 0;
    for (int k = 0; k < d_fft.size(); ++k)
        if (kept[std::lround(double(k) * d_taps / d_fft.size()) % d_taps])
            d_band.push_back(k);
    d_residual.resize(d_band.size() * channels);
    d_freedom = std::max(double(d_band.size()) * d_rows / d_fft.size() - d_values, 1.0);
    d_power = energy(design.samples.data(), d_length) / float(d_length);
}

void WaveformFit::correlate(SignalEstimator::Channels channels, const WaveformMatch& match)
{
    const int size = d_fft.size();
    if (match.slip != d_spectrum_slip) {
        d_reference = d_slip.resampled(d_spectrum_slip = match.slip);
        std::fill(std::copy_n(d_reference, d_length, d_in.begin()), d_in.end(), 0);
        d_fft.forward(d_in, d_spectrum);
        scale(d_spectrum.data(), 1 / float(size), size);
    }
    phase_ramp(0, -2 * pi * match.offset, window(d_channels), d_rows);
    for (int m = 0; m <= d_channels; ++m) {
        if (m < d_channels)
            multiply(channels[m] + match.start + d_first, window(d_channels), window(m), d_rows);
        std::fill(std::copy_n(window(m), d_rows, d_in.begin()), d_in.end(), 0);
        d_fft.forward(d_in, d_out);
        multiply_conjugate(d_out.data(), d_spectrum.data(), d_in.data(), size);
        std::copy(d_in.begin(), d_in.end(), row_of(d_crossed.data(), m, size));
        d_fft.forward(d_in, d_out);
        std::copy_n(d_out.begin(), d_taps, row_of(d_lags.data(), m, d_taps));
    }
}

void WaveformFit::centre(SignalEstimator::Channels channels, int count, WaveformMatch& match)
{
    match.start = std::min(match.start, count - d_length);
    correlate(channels, match);
    // Without the DC offset's part, which may be the larger.
    const cfloat* dc_lags = row_of(d_lags.data(), d_channels, d_taps);
    std::fill_n(d_profile.begin(), d_taps, 0);
    for (int m = 0; m < d_channels; ++m) {
        const cfloat dc = mean(channels[m] + match.start + d_first, d_rows);
        for (int lag = 0; lag < d_taps; ++lag)
            d_profile[lag] += power_of(d_lags[m * d_taps + lag] - dc * dc_lags[lag]);
    }
    // Interference has peaks of its own, which the search has seen through.
    std::copy_n(d_profile.begin(), d_taps, &d_profile[d_taps]);
    d_profile[d_first] += 0.01f * d_profile[d_first] + 6 * median_of(&d_profile[d_taps], d_taps);
    const int later = d_first - argmax(d_profile.data(), d_taps);
    if (const int start = std::clamp(match.start + later, 0, count - d_length);
        start != match.start) {
        match.start = start;
        correlate(channels, match);
    }
    for (int m = 0; m < d_channels; ++m)
        d_path[m] = d_lags[m * d_taps + d_first];
}

void WaveformFit::subtract_fit(int index)
{
    std::fill(std::copy_n(row_of(d_filters.data(), index, d_taps), d_taps, d_in.begin()),
              d_in.end(), 0);
    d_fft.inverse(d_in, d_out);
    multiply(d_out.data(), d_spectrum.data(), d_in.data(), d_fft.size());
    d_fft.inverse(d_in, d_out);
    if (index < d_channels) {
        sum_in_groups(index, d_reference + d_first, d_against_waveform);
        sum_in_groups(index, d_out.data(), d_against_fit);
    }
    add_scaled(parts_of(window(index)), -1.0f, parts_of(d_out.data()), 2 * d_rows);
}

//! Only an offset that stands out is fitted, since the waveform may be much like one.
void WaveformFit::remove_dc(cfloat* response)
{
    const cfloat* unexplained = window(d_channels);
    const float norm = energy(unexplained, d_rows) + 1e-4f * float(d_rows);
    float gained = 0, left = 0;
    for (int m = 0; m < d_channels; ++m) {
        d_sequences[m] = dot(unexplained, window(m), d_rows) / norm;
        gained += power_of(d_sequences[m]) * norm;
        left += energy(window(m), d_rows);
    }
    const float noise = (left - gained) / float(d_channels * std::max(d_rows - d_taps, 1));
    if (gained < gamma_quantile(d_channels, 5) * noise)
        return;
    for (int m = 0; m < d_channels; ++m) {
        const cfloat dc = d_sequences[m];
        add_scaled(window(m), -dc, unexplained, d_rows);
        add_scaled(row_of(response, m, d_values), -dc, row_of(response, d_channels, d_values),
                   d_values);
    }
}

//! Leaves the residual's Gram matrix, and returns the power of the echoes beyond the taps.
float WaveformFit::measure_residual()
{
    const int size = d_fft.size();
    const auto residual = view(d_residual.data(), int(d_band.size()), d_channels);
    std::fill(d_profile.begin(), d_profile.end(), 0);
    for (int m = 0; m < d_channels; ++m) {
        std::fill(std::copy_n(window(m), d_rows, d_in.begin()), d_in.end(), 0);
        d_fft.forward(d_in, d_out);
        for (int i = 0; i < residual.rows; ++i)
            residual(i, m) = d_out[d_band[i]];
        multiply_conjugate(d_out.data(), d_spectrum.data(), d_in.data(), size);
        d_fft.forward(d_in, d_out);
        for (int lag = d_taps; lag < size; ++lag)
            d_profile[lag] += power_of(d_out[lag]);
    }
    d_noise.clear();
    d_noise.add(residual);
    const float floor = sum(d_profile.data(), size) / float(size - d_taps);
    const float rank = d_noise.rank(d_freedom);
    const float threshold = floor * float(gamma_quantile(rank, std::log(size) + 5)) / rank;
    float echoes = 0;
    for (int lag = d_taps; lag < size; ++lag) {
        const int overlap = std::max(d_rows - std::min(lag - d_taps + 1, size - lag), d_rows / 4);
        if (d_profile[lag] > threshold)
            echoes += (d_profile[lag] - floor) / power_of(float(overlap) * d_power);
    }
    return echoes / float(d_lobe * d_channels);
}

void WaveformFit::sum_in_groups(int channel, const cfloat* reference, Complexes& sums)
{
    const int groups = d_rows / d_group;
    multiply_conjugate(window(channel), reference, d_in.data(), d_rows);
    for (int i = 0; i < groups; ++i)
        sums[channel * groups + i] = mean(&d_in[i * d_group], d_group);
}

//! Against its own fit a chain shows a small offset in spite of echoes. A large one leaves no fit.
void WaveformFit::inspect_offsets(Measurement& found)
{
    if (!d_offsets.measure(d_against_fit.data()))
        d_offsets.measure(d_against_waveform.data());
    for (int m = 0; m < d_channels; ++m)
        found.chains[m].offset_hz = d_offsets.shift(m) / float(d_group);
}

void WaveformFit::inspect_delays(bool beyond_taps, Measurement& found)
{
    const int size = d_fft.size();
    if (beyond_taps) {
        if (!d_long_delays)
            d_long_delays.emplace(d_channels, size, least_delay);
        for (int m = 0; m < d_channels; ++m) {
            cfloat* own = row_of(d_crossed.data(), m, size);
            std::rotate(own, own + size / 2, own + size);
        }
        beyond_taps = d_long_delays->measure(d_crossed.data());
    }
    if (!beyond_taps) {
        std::fill(d_sequences.begin(), d_sequences.end(), 0);
        for (int m = 0; m < d_channels; ++m)
            for (int k = 0; k < d_values; ++k)
                d_sequences[m * d_taps + d_design.subcarriers[k] + d_taps / 2] =
                    d_response[m * d_values + k];
        d_delays.measure(d_sequences.data());
    }
    for (int m = 0; m < d_channels; ++m)
        found.chains[m].delay_samples = beyond_taps ? -d_long_delays->shift(m) * float(size)
                                                    : -d_delays.shift(m) * float(d_taps);
}

void WaveformFit::fit(SignalEstimator::Channels channels,
                      const WaveformMatch& match,
                      Measurement& found)
{
    const auto lags = view(d_lags.data(), d_taps, d_channels + 1);
    linalg::multiply(view(d_design.tap_solver.data(), d_taps, d_taps), lags,
                     view(d_filters.data(), d_taps, d_channels + 1));
    linalg::multiply(view(d_design.response_solver.data(), d_values, d_taps), lags,
                     view(d_response.data(), d_values, d_channels + 1));
    for (int index = 0; index <= d_channels; ++index)
        subtract_fit(index);
    remove_dc(d_response.data());
    std::copy_n(d_response.begin(), found.values.size(), found.values.begin());

    const float echoes = measure_residual();
    const float left = d_noise.trace() / float(d_fft.size() * d_freedom * d_channels);
    const float share = d_noise.interference_share(d_freedom), error = d_design.noise_gain * left;
    const float power =
        energy(found.values.data(), int(found.values.size())) / float(found.values.size());
    ReceivedFrame::User& user = found.users[0];
    user.offset = match.offset;
    user.centre = d_centre + match.offset;
    user.noise_power = (1 - share) * error;
    user.interference_power = share * error + echoes;
    if (share * error > drowned_share * power)
        user.fault = Fault::drowned;

    d_noise.mark_copies(channels, match.start, d_length, left > certain_noise * power * d_power,
                        found);
    for (int m = 0; m < d_channels; ++m) {
        d_levels[m] = power_of(d_path[m] / (float(d_rows) * d_power));
        found.chains[m].noise_floor = noise_floor(d_noise.gram()(m, m).real(), d_freedom);
    }
    mark_silent(d_levels, left / (float(d_rows) * d_power), found);
    inspect_offsets(found);
    inspect_delays(echoes > 0.2f * power / float(d_channels), found);
}

} // namespace gr::ccm::dsp
