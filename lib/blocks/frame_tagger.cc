// SPDX-License-Identifier: GPL-3.0-or-later
#include "messages.h"
#include "tag_fields.h"

#include <gnuradio/ccm/frame_tagger.h>

#include <algorithm>
#include <atomic>

namespace gr::ccm {

namespace {

//! More than a buffer of the smallest items keeps.
constexpr std::size_t most_tag_values = 1 << 16;

pmt::pmt_t pmt_of(std::uint64_t value) { return pmt::from_uint64(value); }
pmt::pmt_t pmt_of(double value) { return pmt::from_double(value); }
pmt::pmt_t pmt_of(bool value) { return pmt::from_bool(value); }
pmt::pmt_t pmt_of(const std::optional<std::int64_t>& value) { return pmt::from_long(*value); }
pmt::pmt_t pmt_of(const std::string& value) { return pmt::intern(value); }
pmt::pmt_t pmt_of(dsp::Fault::Code code) { return pmt::intern(dsp::Fault::name_of(code)); }
pmt::pmt_t pmt_of(const std::vector<std::int32_t>& values)
{
    return pmt::init_s32vector(values.size(), values);
}

pmt::pmt_t vector_for(float dsp::RowInfo::*, std::size_t rows)
{
    return pmt::make_f32vector(rows, 0);
}
pmt::pmt_t vector_for(std::int32_t dsp::RowInfo::*, std::size_t rows)
{
    return pmt::make_s32vector(rows, 0);
}

//! A dictionary that can be written again, beside the frame_info that it shows.
class tag_value
{
public:
    explicit tag_value(const frame_info& info) : d_info(info)
    {
        for_each_key<dsp::row_fields>([&](const auto& field, const pmt::pmt_t& key) {
            const pmt::pmt_t vector = vector_for(field.member, info.rows.size());
            add(key, vector);
            std::size_t bytes;
            d_vectors.push_back(
                pmt::uniform_vector_writable_elements(d_parts.emplace_back(vector), bytes));
        });
        for_each_key<frame_fields>([&](const auto& field, const pmt::pmt_t& key) {
            if (field.shown(info))
                d_entries.push_back(add(key, pmt::PMT_NIL));
        });
        d_own_references = references();
    }

    const frame_info& info() const { return d_info; }
    pmt::pmt_base* dictionary() const { return d_dictionary.get(); }

    //! Whether it has the keys that \p info needs, and no one has kept a part of it.
    bool free_for(const frame_info& info) const
    {
        bool alike = info.rows.size() == d_info.rows.size();
        dsp::for_each_field(frame_fields, [&](const auto& field) {
            alike &= field.shown(info) == field.shown(d_info);
        });
        return alike && references() == d_own_references;
    }

    void write(const frame_info& info)
    {
        d_info = info;
        auto vector = d_vectors.begin();
        dsp::for_each_field(dsp::row_fields, [&](const auto& field) {
            auto* values = static_cast<typename std::decay_t<decltype(field)>::Type*>(*vector++);
            for (const dsp::RowInfo& row : info.rows)
                *values++ = row.*field.member;
        });
        auto entry = d_entries.begin();
        dsp::for_each_field(frame_fields, [&](const auto& field) {
            if (field.shown(info))
                pmt::set_cdr(*entry++, pmt_of(info.*field.member));
        });
    }

private:
    //! Returns the pair of key and value.
    pmt::pmt_t add(const pmt::pmt_t& key, const pmt::pmt_t& value)
    {
        put(d_dictionary, key, value);
        d_parts.push_back(d_dictionary);
        return d_parts.emplace_back(pmt::car(d_dictionary));
    }

    long references() const
    {
        long total = 0;
        for (const pmt::pmt_t& part : d_parts)
            total += part.use_count();
        return total;
    }

    frame_info d_info;
    pmt::pmt_t d_dictionary = pmt::make_dict();
    std::vector<pmt::pmt_t> d_parts, d_entries;
    std::vector<void*> d_vectors;
    long d_own_references;
};

//! As a PMT's deleter it keeps the dictionary alive, and std::get_deleter leads back to it.
struct tag_owner {
    std::unique_ptr<tag_value> value;
    void operator()(pmt::pmt_base*) { value.reset(); }
};

tag_value* value_behind(const pmt::pmt_t& handle)
{
    const auto* owner = std::get_deleter<tag_owner>(handle);
    return owner ? owner->value.get() : nullptr;
}

} // namespace

const pmt::pmt_t& frame_tagger::value_for(const frame_info& info)
{
    const bool in_use = d_values.empty() || d_values[d_oldest].use_count() > 1;
    if (in_use && d_values.size() < most_tag_values) {
        // The ring is too short for the buffers. The value is left to its holder, who may keep it
        // for ever and would then lengthen the ring on every lap.
        if (!d_values.empty())
            d_values[d_oldest].reset();
        d_values.insert(d_values.begin() + d_oldest, nullptr);
    }
    pmt::pmt_t& handle = d_values[d_oldest];
    d_oldest = (d_oldest + 1) % d_values.size();
    if (handle.use_count() != 1 || !value_behind(handle)->free_for(info)) {
        auto fresh = std::make_unique<tag_value>(info);
        pmt::pmt_base* dictionary = fresh->dictionary();
        handle = pmt::pmt_t(dictionary, tag_owner{ std::move(fresh) });
    }
    // The counts were read without ordering, and other threads' last reads must come first.
    std::atomic_thread_fence(std::memory_order_acquire);
    value_behind(handle)->write(info);
    return handle;
}

const frame_info* frame_tagger::info_in(const pmt::pmt_t& value)
{
    const tag_value* made = value_behind(value);
    return made ? &made->info() : nullptr;
}

} // namespace gr::ccm
