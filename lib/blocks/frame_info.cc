// SPDX-License-Identifier: GPL-3.0-or-later
#include "messages.h"
#include "row_fields.h"

#include <cmath>
#include <gnuradio/ccm/frame_tagger.h>

namespace gr::ccm {

using dsp::RowInfo;

namespace {

template <class T>
bool read_field(const pmt::pmt_t& value, T RowInfo::* member, std::vector<RowInfo>& rows)
{
    constexpr bool real = std::is_floating_point_v<T>;
    if (!(real ? pmt::is_f32vector(value) : pmt::is_s32vector(value))) {
        const auto number = number_of(value);
        if (!number || (!real && !(std::abs(*number) < 1e9)))
            return false;
        for (RowInfo& row : rows)
            row.*member = T(*number);
        return true;
    }
    std::size_t bytes;
    const auto* values = static_cast<const T*>(pmt::uniform_vector_elements(value, bytes));
    const std::size_t count = bytes / sizeof(T);
    if (count != 1 && count != rows.size())
        return false;
    for (std::size_t i = 0; i < rows.size(); ++i)
        rows[i].*member = values[count == 1 ? 0 : i];
    return true;
}

bool take_over(frame_info& info, const frame_info& known)
{
    const std::size_t rows = info.rows.size();
    info = known;
    info.rows.resize(rows, known.rows.front());
    return known.rows.size() == rows || known.rows.size() == 1;
}

bool read_entry(frame_info& info, const pmt::pmt_t& name, const pmt::pmt_t& value)
{
    for (const auto& field : whole_fields())
        if (name == field.key)
            return read_field(value, field.member, info.rows);
    for (const auto& field : real_fields())
        if (name == field.key)
            return read_field(value, field.member, info.rows);
    if (name == CCM_SYMBOL("frame")) {
        const auto number = count_of(value);
        info.frame = number.value_or(info.frame);
        return number.has_value();
    }
    if (name == CCM_SYMBOL("fault") && pmt::is_symbol(value))
        info.fault = pmt::symbol_to_string(value);
    else if (name == CCM_SYMBOL("sample") && pmt::is_integer(value))
        info.sample = pmt::to_long(value);
    else if (name == CCM_SYMBOL("time"))
        info.time = number_of(value).value_or(dsp::unknown);
    else if (name == CCM_SYMBOL("burst_offset_hz"))
        info.burst_offset_hz = number_of(value).value_or(dsp::unknown);
    else if (name == CCM_SYMBOL("locked"))
        info.locked = pmt::is_true(value);
    return true;
}

} // namespace

const pmt::pmt_t& frame_info::key() { return CCM_SYMBOL("ccm_frame"); }

void frame_info::reset(std::uint64_t number, int users, int paths)
{
    frame = number;
    time = burst_offset_hz = dsp::unknown;
    sample.reset();
    locked = true;
    fault.clear();
    rows.assign(users * paths, {});
    for (int row = 0; row < users * paths; ++row)
        rows[row].pilot = row / paths;
}

void frame_info::read(const pmt::pmt_t& dictionary)
{
    const frame_info* known = frame_tagger::info_in(dictionary);
    bool fits = !known || take_over(*this, *known);
    const bool whole =
        known || for_each_entry(dictionary, [&](const pmt::pmt_t& name, const pmt::pmt_t& value) {
            fits &= read_entry(*this, name, value);
        });
    if (!whole || !fits)
        flag("the ccm_frame tag does not fit: do all blocks have the same link?");
    else if (!fault.empty())
        flag(fault);
}

void frame_info::flag(const std::string& cause)
{
    if (fault.empty())
        fault = cause;
    for (RowInfo& row : rows)
        row.valid = 0;
}

} // namespace gr::ccm
