// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/sample_window.h"

namespace gr::ccm::dsp {

void SampleWindow::Spans::add(std::int64_t first, std::int64_t end)
{
    if (!spans.empty() && spans.back().second >= first)
        spans.back().second = end;
    else
        spans.emplace_back(first, end);
}

bool SampleWindow::Spans::touch(std::int64_t first, std::int64_t end) const
{
    return std::any_of(spans.begin(), spans.end(),
                       [&](const auto& span) { return span.first < end && span.second > first; });
}

void SampleWindow::Spans::forget_before(std::int64_t first)
{
    spans.erase(spans.begin(), std::find_if(spans.begin(), spans.end(),
                                            [&](const auto& span) { return span.second > first; }));
}

int SampleWindow::filled(std::int64_t position) const
{
    return int(std::clamp<std::int64_t>(position - d_start, 0, d_capacity));
}

void SampleWindow::push(const cfloat* values, int count)
{
    const int first = filled(d_position), end = filled(d_position + count);
    if (end > first)
        std::copy_n(values + (d_start + first - d_position), end - first, samples() + first);
    d_position += count;
}

void SampleWindow::correct(const DelayFilter& filter, int first, int end)
{
    d_corrected.resize(d_capacity);
    filter.apply(raw() + first, &d_corrected[first], std::min(end, d_capacity) - first);
}

void SampleWindow::skip_to(std::int64_t position)
{
    std::fill(samples() + filled(d_position), samples() + filled(position), 0);
    d_gaps.add(d_position, position);
    d_position = position;
}

void SampleWindow::move_to(std::int64_t start)
{
    const auto kept_end = std::copy(samples() + std::min(filled(start), filled(d_position)),
                                    samples() + filled(d_position), samples());
    d_start = start;
    // Only a gap takes the position beyond the window.
    std::fill(kept_end, samples() + filled(d_position), 0);
    d_gaps.forget_before(start);
    d_clips.forget_before(start);
}

void SampleWindow::restart(std::int64_t start, std::int64_t position)
{
    d_start = start;
    d_origin = d_position = position;
    std::fill_n(samples(), d_capacity, 0);
    d_gaps.spans.clear();
    d_clips.spans.clear();
}

} // namespace gr::ccm::dsp
