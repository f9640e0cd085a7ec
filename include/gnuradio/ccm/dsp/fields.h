// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/types.h>
#include <tuple>

namespace gr::ccm::dsp {

//! A member of a record, under the name that it has in tags and in NumPy.
template <class Record, class T>
struct Field {
    using Type = T;

    const char* name;
    T Record::* member;
    int count = 1; //!< of this and the following members, which the name covers together
};

template <class Record, class T, class... Count>
Field(const char*, T Record::*, Count...) -> Field<Record, T>;

//! The keys of the `ccm_frame` tag that have one value per row. Python takes its types from here.
inline constexpr std::tuple row_fields{
    Field{ "valid", &RowInfo::valid },
    Field{ "pilot", &RowInfo::pilot },
    Field{ "beam_count", &RowInfo::beam_count },
    Field{ "noise_power", &RowInfo::noise_power },
    Field{ "white_power", &RowInfo::white_power },
    Field{ "pas_doubt", &RowInfo::pas_doubt },
    Field{ "lost_power", &RowInfo::lost_power },
    Field{ "predicted_nmse", &RowInfo::predicted_nmse },
    Field{ "offset_hz", &RowInfo::offset_hz },
    Field{ "cause", &RowInfo::cause },
    Field{ "noise_source", &RowInfo::noise_source },
    Field{ "interference_power", &RowInfo::interference_power },
    Field{ "delay_samples", &RowInfo::delay_samples },
    Field{ "probe_count", &RowInfo::probe_count },
    Field{ "range_m", &RowInfo::range_m },
    Field{ "focus_azimuth_deg", &RowInfo::focus_azimuth_deg },
    Field{ "focus_elevation_deg", &RowInfo::focus_elevation_deg },
    Field{ "stokes_1", &RowInfo::stokes_1 },
    Field{ "stokes_2", &RowInfo::stokes_2 },
    Field{ "stokes_3", &RowInfo::stokes_3 },
    Field{ "centre_hz", &RowInfo::centre_hz },
    Field{ "coherent", &RowInfo::coherent },
    Field{ "misfit_share", &RowInfo::misfit_share },
};

inline constexpr std::tuple bearing_fields{
    Field{ "azimuth_deg", &Bearing::azimuth_deg },
    Field{ "elevation_deg", &Bearing::elevation_deg },
    Field{ "interval_deg", &Bearing::azimuth_low_deg, 2 },
    Field{ "elevation_interval_deg", &Bearing::elevation_low_deg, 2 },
    Field{ "peak_power", &Bearing::peak_power },
    Field{ "window_cell", &Bearing::window_cell },
};

template <class Table, class Visit>
constexpr void for_each_field(const Table& table, const Visit& visit)
{
    std::apply([&](const auto&... field) { (visit(field), ...); }, table);
}

template <class... Fields>
constexpr std::size_t bytes_in(const std::tuple<Fields...>& table)
{
    return std::apply(
        [](const Fields&... field) {
            return ((field.count * sizeof(typename Fields::Type)) + ...);
        },
        table);
}

static_assert(bytes_in(row_fields) == sizeof(RowInfo), "a member of RowInfo is not in row_fields");
static_assert(bytes_in(bearing_fields) == sizeof(Bearing), "a member is not in bearing_fields");

} // namespace gr::ccm::dsp
