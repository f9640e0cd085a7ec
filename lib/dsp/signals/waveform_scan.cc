// SPDX-License-Identifier: GPL-3.0-or-later
#include "signals/waveform_scan.h"

namespace gr::ccm::dsp {

namespace {

//! A block of about four heads wastes a quarter, and still fits the cache.
int block_size(int head)
{
    int size = 256;
    while (2 * size < 7 * head)
        size *= 2;
    return size;
}

} // namespace

WaveformScan::WaveformScan(const SearchDesign& design, int streams)
    : d_design(design),
      d_fft(block_size(design.head_length)),
      d_hop(d_fft.size() - design.head_length + 1),
      d_step(std::max(int(design.offset_step * d_fft.size()), 1)),
      d_reach(int(std::lround(std::min(design.largest_offset, 0.5) * d_fft.size() / d_step))),
      d_spectra(streams, Complexes(d_fft.size())),
      d_product(d_fft.size()),
      d_overlaps(d_fft.size()),
      d_weights(std::size_t(streams) * d_hop),
      d_score(d_hop)
{
    const int size = d_fft.size();
    std::copy_n(&design.samples[design.head_start], design.head_length, d_product.begin());
    const float unit = 1 / (float(size) * std::sqrt(energy(d_product.data(), size)));
    d_fft.forward(d_product, d_overlaps);
    for (int filter = -d_reach; filter <= d_reach; ++filter) {
        Complexes& own = d_filters.emplace_back(size);
        for (int k = 0; k < size; ++k)
            own[k] = unit * std::conj(d_overlaps[(k - filter * d_step + 2 * size) % size]);
    }
}

//! One over the energy that the head covers at each place.
void WaveformScan::weigh(const cfloat* stream, int places, float* weights) const
{
    const int head = d_design.head_length;
    for (int n = 1; n < places; ++n)
        weights[n] = power_of(stream[n + head - 1]) - power_of(stream[n - 1]);
    // In pairs, so that only every other sum has to wait for the last.
    double total = weights[0] = energy(stream, head);
    for (int n = 1; n + 1 < places; n += 2) {
        const float first = weights[n], both = first + weights[n + 1];
        weights[n] = float(total + first);
        weights[n + 1] = float(total += both);
    }
    if (places % 2 == 0)
        weights[places - 1] += float(total);
    // Silence after a burst is left with the burst's rounding error.
    const float least = 1e-5f * maximum(weights, places) + 1e-6f;
    for (int n = 0; n < places; ++n)
        weights[n] = 1 / std::max(weights[n], least);
}

const std::vector<WaveformScan::Candidate>&
WaveformScan::scan(const cfloat* streams, int stream_count, int stride, int count, double offset)
{
    const int size = d_fft.size(), places = count - int(d_design.samples.size()) + 1;
    int lowest = 0, highest = 2 * d_reach;
    if (!std::isnan(offset))
        lowest = highest =
            std::clamp(d_reach + int(std::lround(offset * size / d_step)), 0, highest);
    d_candidates.clear();
    d_best.assign(std::max(places, 0), 0);
    d_best_filter.assign(d_best.size(), 0);
    for (int first = 0; first < places; first += d_hop) {
        const int own = std::min(d_hop, places - first), length = own + d_design.head_length - 1;
        for (int d = 0; d < stream_count; ++d) {
            const cfloat* samples = row_of(streams, d, stride) + d_design.head_start + first;
            std::fill(std::copy_n(samples, length, d_product.begin()), d_product.end(), 0);
            d_fft.forward(d_product, d_spectra[d]);
            weigh(samples, own, row_of(d_weights.data(), d, d_hop));
        }
        float *best = &d_best[first], *score = d_score.data();
        int* best_filter = &d_best_filter[first];
        for (int filter = lowest; filter <= highest; ++filter) {
            std::fill_n(score, own, 0);
            for (int d = 0; d < stream_count; ++d) {
                multiply(d_spectra[d].data(), d_filters[filter].data(), d_product.data(), size);
                d_fft.inverse(d_product, d_overlaps);
                const float* weights = row_of(d_weights.data(), d, d_hop);
                const float* parts = parts_of(d_overlaps.data());
#pragma omp simd
                for (int n = 0; n < own; ++n)
                    score[n] += weights[n] * (power_of(parts[2 * n]) + power_of(parts[2 * n + 1]));
            }
#pragma omp simd
            for (int n = 0; n < own; ++n) {
                best_filter[n] = score[n] > best[n] ? filter : best_filter[n];
                best[n] = score[n] > best[n] ? score[n] : best[n];
            }
        }
    }

    const float threshold = d_design.head_thresholds[stream_count - 1];
    const int near = int(std::lround(2 * double(d_design.samples.size()) / d_design.independent));
    for (int n = 0; n < places; ++n) {
        if (!(d_best[n] > threshold))
            continue;
        const int from = std::max(n - near, 0), to = std::min(n + near + 1, places);
        if (d_best[n] == maximum(&d_best[from], to - from))
            d_candidates.push_back(
                { n, double((d_best_filter[n] - d_reach) * d_step) / size, d_best[n] });
    }
    std::sort(d_candidates.begin(), d_candidates.end(), [](const auto& a, const auto& b) {
        return std::pair(b.score, a.start) < std::pair(a.score, b.start);
    });
    return d_candidates;
}

} // namespace gr::ccm::dsp
