// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/types.h>
#include <pmt/pmt.h>

namespace gr::ccm {

//! A key of the frame tag that has one value per row.
template <class T>
struct row_field {
    pmt::pmt_t key;
    T dsp::RowInfo::* member;
};

inline const auto& whole_fields()
{
    using dsp::RowInfo;
    static const row_field<std::int32_t> fields[] = { { pmt::intern("valid"), &RowInfo::valid },
                                                      { pmt::intern("pilot"), &RowInfo::pilot },
                                                      { pmt::intern("beam_count"),
                                                        &RowInfo::beam_count } };
    return fields;
}

inline const auto& real_fields()
{
    using dsp::RowInfo;
    static const row_field<float> fields[] = {
        { pmt::intern("noise_power"), &RowInfo::noise_power },
        { pmt::intern("white_power"), &RowInfo::white_power },
        { pmt::intern("pas_doubt"), &RowInfo::pas_doubt },
        { pmt::intern("lost_power"), &RowInfo::lost_power },
        { pmt::intern("predicted_nmse"), &RowInfo::predicted_nmse },
        { pmt::intern("offset_hz"), &RowInfo::offset_hz }
    };
    return fields;
}

} // namespace gr::ccm
