// SPDX-License-Identifier: GPL-3.0-or-later
#include "messages.h"
#include "tag_fields.h"

#include <cmath>
#include <gnuradio/ccm/frame_tagger.h>

namespace gr::ccm {

using dsp::RowInfo;

namespace {

template <class T>
bool read_rows(const pmt::pmt_t& value, T RowInfo::* member, std::vector<RowInfo>& rows)
{
    thread_local std::vector<T> values;
    if (!read_reals(value, values) || (values.size() != 1 && values.size() != rows.size()))
        return false;
    for (std::size_t i = 0; i < rows.size(); ++i)
        rows[i].*member = values[values.size() == 1 ? 0 : i];
    return true;
}

template <class T, class Found>
bool assign(T& target, const std::optional<Found>& found)
{
    if (found)
        target = T(*found);
    return found.has_value();
}

bool read_value(const pmt::pmt_t& value, std::uint64_t& target)
{
    return assign(target, count_of(value));
}
bool read_value(const pmt::pmt_t& value, bool& target) { return assign(target, number_of(value)); }

// What only describes a frame is left unknown if it cannot be read.

bool read_value(const pmt::pmt_t& value, double& target)
{
    target = number_of(value).value_or(dsp::unknown);
    return true;
}

bool read_value(const pmt::pmt_t& value, std::optional<std::int64_t>& target)
{
    if (pmt::is_integer(value))
        target = pmt::to_long(value);
    else
        assign(target, count_of(value));
    return true;
}

bool read_value(const pmt::pmt_t& value, std::string& target)
{
    if (pmt::is_symbol(value))
        target = pmt::symbol_to_string(value);
    return true;
}

bool read_value(const pmt::pmt_t& value, dsp::Fault::Code& target)
{
    if (pmt::is_symbol(value))
        target = dsp::Fault::code_named(pmt::symbol_to_string(value));
    return true;
}

bool read_value(const pmt::pmt_t& value, std::vector<std::int32_t>& target)
{
    if (!read_reals(value, target))
        target.clear();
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
    bool fits = true;
    for_each_key<dsp::row_fields>([&](const auto& field, const pmt::pmt_t& key) {
        fits &= name != key || read_rows(value, field.member, info.rows);
    });
    for_each_key<frame_fields>([&](const auto& field, const pmt::pmt_t& key) {
        fits &= name != key || read_value(value, info.*field.member);
    });
    return fits;
}

} // namespace

const pmt::pmt_t& frame_info::key() { return CCM_SYMBOL("ccm_frame"); }

void frame_info::reset(std::uint64_t number, int users, int paths)
{
    // A copy, unlike a move, keeps the memory of strings and vectors.
    static const frame_info blank;
    *this = blank;
    frame = number;
    rows.assign(users * paths, {});
    for (int row = 0; row < users * paths; ++row)
        rows[row].pilot = row / paths;
}

bool frame_info::read(const pmt::pmt_t& dictionary)
{
    std::string misfit;
    if (const frame_info* known = frame_tagger::info_in(dictionary)) {
        if (!take_over(*this, *known))
            misfit = "do all blocks have the same link?";
    } else if (!for_each_entry(dictionary, [&](const pmt::pmt_t& name, const pmt::pmt_t& value) {
                   if (!read_entry(*this, name, value))
                       misfit = "its " + pmt::symbol_to_string(name) +
                                " is no such number, or not one for each row: do all blocks have "
                                "the same link?";
               })) {
        misfit = "it must be a dictionary";
    }
    if (!misfit.empty())
        flag(dsp::Fault(dsp::Fault::bad_tag).sentence() + ": " + misfit, dsp::Fault::bad_tag);
    else if (!fault.empty())
        flag(fault);
    return misfit.empty();
}

void frame_info::flag(const dsp::Fault& cause)
{
    flag(cause.sentence(), cause.code(), cause.channels());
}

void frame_info::flag(const std::string& cause,
                      dsp::Fault::Code code,
                      const std::vector<std::int32_t>& channels)
{
    if (fault.empty()) {
        fault = cause;
        fault_code = code;
        fault_channels = channels;
    }
    for (RowInfo& row : rows)
        row.valid = 0;
}

} // namespace gr::ccm
