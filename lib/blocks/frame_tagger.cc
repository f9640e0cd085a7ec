// SPDX-License-Identifier: GPL-3.0-or-later
#include "messages.h"
#include "row_fields.h"

#include <gnuradio/ccm/frame_tagger.h>

#include <algorithm>
#include <atomic>

namespace gr::ccm {

namespace {

//! More than a buffer of the smallest items keeps.
constexpr std::size_t most_tag_values = 1 << 16;

//! A dictionary that can be written again, beside the frame_info that it shows.
class tag_value
{
public:
    explicit tag_value(const frame_info& info) : d_info(info)
    {
        for (const auto& field : real_fields())
            d_reals.push_back(
                add_vector<float>(field.key, pmt::make_f32vector(info.rows.size(), 0)));
        for (const auto& field : whole_fields())
            d_wholes.push_back(
                add_vector<std::int32_t>(field.key, pmt::make_s32vector(info.rows.size(), 0)));
        if (!info.fault.empty())
            add(CCM_SYMBOL("fault"), pmt::intern(info.fault));
        if (info.sample) {
            d_sample = add(CCM_SYMBOL("sample"), pmt::PMT_NIL);
            d_offset = add(CCM_SYMBOL("burst_offset_hz"), pmt::PMT_NIL);
            d_locked = add(CCM_SYMBOL("locked"), pmt::PMT_NIL);
        }
        d_time = add(CCM_SYMBOL("time"), pmt::PMT_NIL);
        d_frame = add(CCM_SYMBOL("frame"), pmt::PMT_NIL);
        d_own_references = references();
    }

    const frame_info& info() const { return d_info; }
    pmt::pmt_base* dictionary() const { return d_dictionary.get(); }

    //! Whether it has the keys that \p info needs, and no one has kept a part of it.
    bool free_for(const frame_info& info) const
    {
        return info.rows.size() == d_info.rows.size() && info.fault == d_info.fault &&
               info.sample.has_value() == d_info.sample.has_value() &&
               references() == d_own_references;
    }

    void write(const frame_info& info)
    {
        d_info = info;
        write_rows(real_fields(), d_reals);
        write_rows(whole_fields(), d_wholes);
        if (info.sample) {
            pmt::set_cdr(d_sample, pmt::from_long(*info.sample));
            pmt::set_cdr(d_offset, pmt::from_double(info.burst_offset_hz));
            pmt::set_cdr(d_locked, pmt::from_bool(info.locked));
        }
        pmt::set_cdr(d_time, pmt::from_double(info.time));
        pmt::set_cdr(d_frame, pmt::from_uint64(info.frame));
    }

private:
    //! Returns the pair of key and value.
    pmt::pmt_t add(const pmt::pmt_t& key, const pmt::pmt_t& value)
    {
        put(d_dictionary, key, value);
        d_parts.push_back(d_dictionary);
        return d_parts.emplace_back(pmt::car(d_dictionary));
    }

    template <class T>
    T* add_vector(const pmt::pmt_t& key, const pmt::pmt_t& vector)
    {
        add(key, vector);
        d_parts.push_back(vector);
        std::size_t bytes;
        return static_cast<T*>(pmt::uniform_vector_writable_elements(vector, bytes));
    }

    template <class Fields, class T>
    void write_rows(const Fields& fields, const std::vector<T*>& vectors) const
    {
        for (std::size_t field = 0; field < vectors.size(); ++field)
            for (std::size_t row = 0; row < d_info.rows.size(); ++row)
                vectors[field][row] = d_info.rows[row].*fields[field].member;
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
    pmt::pmt_t d_frame, d_time, d_sample, d_offset, d_locked;
    std::vector<pmt::pmt_t> d_parts;
    std::vector<float*> d_reals;
    std::vector<std::int32_t*> d_wholes;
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
