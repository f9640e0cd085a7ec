// SPDX-License-Identifier: GPL-3.0-or-later
#include <doctest/doctest.h>
#include <gnuradio/ccm/frame_tagger.h>

#include <algorithm>
#include <deque>

using namespace gr::ccm;

namespace {

constexpr std::size_t buffered = 100;

//! Tags that pass through a buffer. It counts the dictionaries that had to be made.
struct Stream {
    const pmt::pmt_t& send(std::uint64_t frame)
    {
        info.reset(frame, 2, 1);
        info.rows[1].noise_power = float(frame);
        buffer.push_back(tagger.value_for(info));
        const auto same = [&](const auto& old) { return old.lock() == buffer.back(); };
        if (std::none_of(made.begin(), made.end(), same))
            made.push_back(buffer.back());
        if (buffer.size() > buffered)
            buffer.pop_front();
        return buffer.back();
    }

    frame_tagger tagger;
    frame_info info;
    std::deque<pmt::pmt_t> buffer;
    std::vector<std::weak_ptr<pmt::pmt_base>> made;
};

pmt::pmt_t entry(const pmt::pmt_t& tag, const char* key)
{
    return pmt::dict_ref(tag, pmt::intern(key), pmt::PMT_NIL);
}

} // namespace

TEST_CASE("the ring of tags is as long as the buffer, and no tag in the buffer changes")
{
    Stream stream;
    for (std::uint64_t frame = 0; frame < 3000; ++frame) {
        stream.send(frame);
        REQUIRE(pmt::to_uint64(entry(stream.buffer.front(), "frame")) ==
                frame + 1 - stream.buffer.size());
    }
    CHECK(stream.made.size() <= 2 * buffered + 2);
}

TEST_CASE("a tag that is kept for ever does not change, and does not lengthen the ring")
{
    Stream stream;
    pmt::pmt_t whole, part;
    std::size_t made_when_warm = 0;
    for (std::uint64_t frame = 0; frame < 5000; ++frame) {
        const pmt::pmt_t& tag = stream.send(frame);
        whole = frame == 1000 ? tag : whole;
        part = frame == 1010 ? entry(tag, "noise_power") : part;
        made_when_warm = frame == 999 ? stream.made.size() : made_when_warm;
    }
    CHECK(pmt::to_uint64(entry(whole, "frame")) == 1000);
    CHECK(pmt::f32vector_ref(part, 1) == 1010);
    CHECK(stream.made.size() <= made_when_warm + 3);
}
