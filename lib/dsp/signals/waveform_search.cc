// SPDX-License-Identifier: GPL-3.0-or-later
#include "signals/waveform_search.h"

#include "core/require.h"
#include "signals/long_columns.h"

namespace gr::ccm::dsp {

using linalg::view;

namespace {

//! Within a segment, the offset that the scan leaves turns the phase too little to matter.
constexpr int segments_per_head = 16, padding = 8;
//! A long waveform is first tested on so many heads, where chance must be this much rarer.
constexpr int longer_heads = 4;
constexpr float longer_margin = 1.4f;

const SearchDesign& checked(const SearchDesign& design)
{
    const int length = int(design.samples.size());
    require(design.decimation > 0 && design.size == design.decimation * int(design.bins.size()) &&
                length <= int(design.bins.size()) && design.head_start >= 0 &&
                design.head_length > 0 && design.head_start + design.head_length <= length &&
                design.independent >= 1 && design.parts > 0 && !design.thresholds.empty() &&
                design.thresholds.size() == design.head_thresholds.size(),
            "the search's design does not fit its waveform");
    for (const int bin : design.bins)
        require_range("a bin", bin, -1, design.size - 1);
    return design;
}

int segments_in(int length, int segment) { return (length + segment - 1) / segment; }

} // namespace

WaveformSearch::WaveformSearch(const SearchDesign& design, int channels)
    : d_design(checked(design)),
      d_size(int(design.bins.size())),
      d_length(int(design.samples.size())),
      d_most_streams(std::min(channels, int(design.thresholds.size()))),
      d_segment(std::max(design.head_length / segments_per_head, 1)),
      d_longer_head(std::min(longer_heads * design.head_length, d_length)),
      d_whole_band(design.decimation == 1 &&
                   !std::count(design.bins.begin(), design.bins.end(), -1)),
      d_piece_fft(d_whole_band ? 1 : design.size),
      d_stream_fft(d_whole_band ? 1 : d_size),
      d_head_fft(Fft::fast_size(padding * segments_in(d_longer_head, d_segment))),
      d_segment_fft(Fft::fast_size(padding * segments_in(d_length, d_segment))),
      d_scan(d_design, d_most_streams),
      d_slip(design.samples,
             design.head_start + design.head_length / 2.0,
             d_length / design.independent),
      d_in(design.size),
      d_out(design.size),
      d_spectra(std::size_t(channels) * d_size),
      d_streams(std::size_t(d_most_streams) * d_size),
      d_directions(std::size_t(channels) * channels),
      d_reference(d_length),
      d_sums(d_most_streams * segments_in(d_length, d_segment)),
      d_white_sums(d_sums.size()),
      d_covariance(d_most_streams * d_most_streams),
      d_whitener(d_covariance.size()),
      d_totals(d_most_streams),
      d_padded(d_segment_fft.size()),
      d_transform(d_padded.size())
{
    for (int first = 0; first < d_length; first += d_segment)
        d_energies.push_back((first > 0 ? d_energies.back() : 0) +
                             energy(&design.samples[first], std::min(d_segment, d_length - first)));
}

//! Other traffic then has a stream to itself. The streams' mean power is about 1.
bool WaveformSearch::form_streams(const std::vector<const cfloat*>& channels, int count)
{
    const int inputs = int(channels.size());
    d_count = (count + d_design.decimation - 1) / d_design.decimation;
    d_stream_count = std::min(inputs, d_most_streams);
    const auto spectra = view(inputs > 1 ? d_spectra.data() : d_streams.data(), d_size, inputs);
    for (int m = 0; m < inputs; ++m) {
        // Each chain has a DC offset of its own.
        cfloat* samples = d_whole_band ? spectra.column(m) : d_in.data();
        subtract(channels[m], long_mean(channels[m], count), samples, count);
        std::fill(samples + count, samples + d_design.size, 0);
        if (d_whole_band)
            continue;
        d_piece_fft.forward(d_in, d_out);
        for (int k = 0; k < d_size; ++k)
            spectra(k, m) = d_design.bins[k] < 0 ? 0 : d_out[d_design.bins[k]];
    }
    const auto directions = view(d_directions.data(), inputs, inputs);
    std::fill(d_directions.begin(), d_directions.end(), 0);
    if (inputs > 1)
        add_gram(spectra.data, d_size, d_size, directions);
    else
        directions(0, 0) = energy(spectra.data, d_size);
    const float total = sum_of(inputs, [&](int m) { return directions(m, m).real(); });
    if (!(total > 1e-35f && std::isfinite(total)))
        return false;
    const float unit = std::sqrt(float(d_whole_band ? d_size : 1)) / std::sqrt(total);
    const auto streams = view(d_streams.data(), d_size, d_stream_count);
    if (inputs > 1) {
        scale(directions.data, 1 / total, inputs * inputs);
        d_powers.resize(inputs);
        linalg::eigen_decompose(directions, d_powers.data());
        scale(directions.data, unit, inputs * inputs);
        mix_columns(spectra, view(directions.data, inputs, d_stream_count), streams);
    } else {
        scale(streams.data, unit, d_size);
    }
    for (int d = 0; d < d_stream_count && !d_whole_band; ++d) {
        std::copy_n(streams.column(d), d_size, d_in.begin());
        d_stream_fft.inverse(d_in, d_out);
        std::copy_n(d_out.begin(), d_size, streams.column(d));
    }
    return true;
}

int WaveformSearch::correlate(const Candidate& at, const cfloat* reference, int first, int length)
{
    const int segments = segments_in(length, d_segment);
    phase_ramp(0, 2 * pi * at.offset, d_reference.data(), length);
    multiply_by(d_reference.data(), reference + first, length);
    for (int d = 0; d < d_stream_count; ++d) {
        multiply_conjugate(stream(d) + at.start + first, d_reference.data(), d_in.data(), length);
        for (int segment = 0; segment < segments; ++segment) {
            const int count = std::min(d_segment, length - segment * d_segment);
            d_sums[d * segments + segment] = mean(&d_in[segment * d_segment], count) * float(count);
        }
    }
    return segments;
}

double WaveformSearch::remaining_offset(const cfloat* sums, int segments, const Fft& fft)
{
    const int size = fft.size();
    const int reach = std::min(int(size * d_segment * d_design.offset_step) + 2, size / 2 - 1);
    d_powers.assign(2 * reach + 1, 0);
    for (int d = 0; d < d_stream_count; ++d) {
        std::fill(std::copy_n(row_of(sums, d, segments), segments, d_padded.begin()),
                  d_padded.begin() + size, 0);
        fft.forward(d_padded, d_transform);
        for (int i = -reach; i <= reach; ++i)
            d_powers[i + reach] += power_of(d_transform[i < 0 ? i + size : i]);
    }
    const int top = 1 + argmax(&d_powers[1], 2 * reach - 1);
    const auto at = [&](int step) { return std::sqrt(d_powers[top + step]); };
    return (top - reach + parabola_peak(at(-1), at(0), at(1))) / (double(size) * d_segment);
}

void WaveformSearch::add_up(cfloat* sums, int segments, double offset, cfloat* totals)
{
    phase_ramp(0, -2 * pi * offset * d_segment, d_transform.data(), segments);
    for (int d = 0; d < d_stream_count; ++d) {
        multiply_by(row_of(sums, d, segments), d_transform.data(), segments);
        totals[d] = mean(row_of(sums, d, segments), segments) * float(segments);
    }
}

//! It refines the offset, and leaves the weights of a beam to the user in d_totals.
bool WaveformSearch::passes_longer_head(Candidate& at)
{
    const int first = std::min(d_design.head_start, d_length - d_longer_head);
    const int segments = correlate(at, d_design.samples.data(), first, d_longer_head);
    d_levels.resize(d_stream_count);
    for (int d = 0; d < d_stream_count; ++d) {
        d_levels[d] = 1 / std::sqrt(energy(stream(d) + at.start + first, d_longer_head) + 1e-6f);
        scale(row_of(d_sums.data(), d, segments), d_levels[d], segments);
    }
    const double left = remaining_offset(d_sums.data(), segments, d_head_fft);
    add_up(d_sums.data(), segments, left, d_totals.data());
    at.offset += left;
    const float score = energy(d_totals.data(), d_stream_count);
    for (int d = 0; d < d_stream_count; ++d)
        d_totals[d] = std::conj(d_totals[d]) * d_levels[d];
    const float threshold = d_design.head_thresholds[d_stream_count - 1] *
                            float(d_design.head_length) / float(d_longer_head);
    return score > longer_margin * threshold * energy(&d_design.samples[first], d_longer_head);
}

double WaveformSearch::slip_at(const Candidate& at)
{
    std::fill_n(d_in.begin(), d_length, 0);
    for (int d = 0; d < d_stream_count; ++d)
        add_scaled(d_in.data(), d_totals[d], stream(d) + at.start, d_length);
    phase_ramp(0, -2 * pi * at.offset, d_reference.data(), d_length);
    multiply_by(d_in.data(), d_reference.data(), d_length);
    return d_slip.measure(d_in.data());
}

void WaveformSearch::test(Candidate at)
{
    const bool is_long = d_length >= 2 * longer_heads * d_design.head_length || d_slip.matters();
    if (is_long && !passes_longer_head(at))
        return;
    d_tried.push_back(at.start);
    const double slip = d_slip.matters() ? slip_at(at) : 0;
    const int count = d_stream_count;
    const auto covariance = view(d_covariance.data(), count, count),
               whitener = view(d_whitener.data(), count, count);
    std::fill(d_covariance.begin(), d_covariance.end(), 0);
    add_gram(stream(0) + at.start, d_size, d_length, covariance);
    const float total = sum_of(count, [&](int d) { return covariance(d, d).real(); });
    linalg::add_to_diagonal(covariance, 1e-5f * total + 1e-20f);
    if (!linalg::factor_inverse(covariance, whitener))
        return;
    const int segments = correlate(at, d_slip.resampled(slip), 0, d_length);
    const auto white = view(d_white_sums.data(), segments, count);
    linalg::multiply(view(d_sums.data(), segments, count), whitener, white);
    const double left = remaining_offset(white.data, segments, d_segment_fft);
    add_up(white.data, segments, left, d_totals.data());
    const float explained = energy(d_totals.data(), count);
    if (!(explained > d_design.thresholds[count - 1] * d_energies.back()))
        return;

    // The parts' gains must agree, or only some of the waveform is there.
    float squares = 0, part_energy = 0;
    cfloat part = 0;
    for (int segment = 0, parts = 1; segment < segments; ++segment) {
        for (int d = 0; d < count; ++d)
            part += std::conj(d_totals[d]) * white(segment, d);
        const float so_far = d_energies[segment];
        if (so_far * float(d_design.parts) < d_energies.back() * float(parts) &&
            segment + 1 < segments)
            continue;
        squares += power_of(part) / std::max(so_far - part_energy, 1e-6f * d_energies.back());
        part = 0, part_energy = so_far, ++parts;
    }
    if (power_of(explained) < d_design.least_agreement * squares * d_energies.back())
        return;
    // A weak echo correlates as well as the strongest path does, so the power ranks them.
    add_up(d_sums.data(), segments, left, d_totals.data());
    d_found.push_back({ at.start * d_design.decimation, (at.offset + left) / d_design.decimation,
                        energy(d_totals.data(), count), slip });
}

const std::vector<WaveformMatch>&
WaveformSearch::find(const std::vector<const cfloat*>& channels, int count, double offset)
{
    require_range("the samples of a piece", count, 0, d_design.size);
    d_found.clear(), d_kept.clear(), d_tried.clear();
    if (count == 0 || !form_streams(channels, count))
        return d_kept;
    for (const Candidate& at : d_scan.scan(d_streams.data(), d_stream_count, d_size, d_count,
                                           offset * d_design.decimation)) {
        const auto near = [&](int other) { return std::abs(at.start - other) < d_length; };
        if (std::count_if(d_tried.begin(), d_tried.end(), near) < d_design.tries)
            test(at);
    }
    std::sort(d_found.begin(), d_found.end(), [](const auto& a, const auto& b) {
        return std::pair(b.power, a.start) < std::pair(a.power, b.start);
    });
    for (const WaveformMatch& match : d_found)
        if (std::all_of(d_kept.begin(), d_kept.end(), [&](const WaveformMatch& other) {
                return std::abs(match.start - other.start) > 0.9 * d_length * d_design.decimation;
            }))
            d_kept.push_back(match);
    std::sort(d_kept.begin(), d_kept.end(),
              [](const auto& a, const auto& b) { return a.start < b.start; });
    return d_kept;
}

std::vector<WaveformMatch>
find_waveform(const SearchDesign& design, const std::vector<const cfloat*>& channels, int count)
{
    require_range("the channels", double(channels.size()), 1, max_antennas);
    return WaveformSearch(design, int(channels.size())).find(channels, count);
}

} // namespace gr::ccm::dsp
