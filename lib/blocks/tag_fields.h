// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>
#include <gnuradio/ccm/dsp/fields.h>
#include <gnuradio/ccm/frame_info.h>

namespace gr::ccm {

//! A key of the frame tag that has one value for the whole frame.
template <class T>
struct frame_field {
    const char* name;
    T frame_info::* member;
    bool (*shown)(const frame_info&);
};

template <class T>
frame_field(const char*, T frame_info::*, bool (*)(const frame_info&)) -> frame_field<T>;

inline bool always(const frame_info&) { return true; }
inline bool if_synchronised(const frame_info& info) { return info.sample.has_value(); }
inline bool if_faulty(const frame_info& info) { return !info.fault.empty(); }

inline bool if_warned(const frame_info& info) { return !info.warning.empty(); }
inline bool if_advanced(const frame_info& info) { return !std::isnan(info.advance_samples); }

//! With dsp::row_fields, all keys of the `ccm_frame` tag.
inline constexpr std::tuple frame_fields{
    frame_field{ "fault", &frame_info::fault, if_faulty },
    frame_field{ "fault_code", &frame_info::fault_code, if_faulty },
    frame_field{ "fault_channels", &frame_info::fault_channels, if_faulty },
    frame_field{ "warning", &frame_info::warning, if_warned },
    frame_field{ "advance_samples", &frame_info::advance_samples, if_advanced },
    frame_field{ "sample", &frame_info::sample, if_synchronised },
    frame_field{ "burst_offset_hz", &frame_info::burst_offset_hz, if_synchronised },
    frame_field{ "locked", &frame_info::locked, if_synchronised },
    frame_field{ "time", &frame_info::time, always },
    frame_field{ "frame", &frame_info::frame, always },
};

//! Calls visit(field, its key as a PMT) for each field of a table.
template <const auto& table, class Visit>
void for_each_key(const Visit& visit)
{
    static const auto keys = std::apply(
        [](const auto&... field) { return std::array{ pmt::intern(field.name)... }; }, table);
    const pmt::pmt_t* key = keys.data();
    dsp::for_each_field(table, [&](const auto& field) { visit(field, *key++); });
}

} // namespace gr::ccm
