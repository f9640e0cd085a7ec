// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/vectors.h"

#include <gnuradio/ccm/dsp/delay_filter.h>
#include <utility>

namespace gr::ccm::dsp {

//! One channel's samples over a span of radio time that moves forward, with what spoiled them.
class SampleWindow
{
public:
    explicit SampleWindow(int capacity) : d_capacity(capacity), d_storage(capacity + 2 * pad) {}

    //! The index that the next pushed sample has.
    std::int64_t position() const { return d_position; }
    const cfloat* raw() const { return &d_storage[pad]; }
    //! The corrected samples, if correct() has ever been called.
    const cfloat* data() const { return d_corrected.empty() ? raw() : d_corrected.data(); }
    //! Only a part, since most of a period holds no burst.
    void correct(const DelayFilter& filter, int first, int end);

    //! Samples outside the window are dropped.
    void push(const cfloat* samples, int count);
    //! Goes on at a later index. The samples in between are a gap.
    void skip_to(std::int64_t position);
    void mark_clipped() { d_clips.add(d_position, d_position + clip_span); }
    void move_to(std::int64_t start);
    //! Forgets everything; the next sample has index \p position.
    void restart(std::int64_t start, std::int64_t position);

    bool has_gap(std::int64_t first, std::int64_t end) const { return d_gaps.touch(first, end); }
    //! Whether every sample of the span was received.
    bool is_whole(std::int64_t first, std::int64_t end) const
    {
        return first >= d_origin && end <= d_position && !has_gap(first, end);
    }
    bool has_clip(std::int64_t first, std::int64_t end) const { return d_clips.touch(first, end); }

private:
    //! One mark stands for the clipping in this many samples.
    static constexpr int clip_span = 64;
    //! Zeros at either end, for a filter to read.
    static constexpr int pad = ChainResponse::reach;

    struct Spans {
        std::vector<std::pair<std::int64_t, std::int64_t>> spans;

        void add(std::int64_t first, std::int64_t end);
        bool touch(std::int64_t first, std::int64_t end) const;
        void forget_before(std::int64_t first);
    };

    int filled(std::int64_t position) const;

    cfloat* samples() { return &d_storage[pad]; }

    int d_capacity;
    Complexes d_storage, d_corrected;
    std::int64_t d_start = 0, d_position = 0, d_origin = 0;
    Spans d_gaps, d_clips;
};

} // namespace gr::ccm::dsp
