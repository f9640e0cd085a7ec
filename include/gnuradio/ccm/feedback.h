// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/types.h>
#include <optional>
#include <pmt/pmt.h>
#include <vector>

namespace gr::ccm {

//! What a user heard of one frame's training.
struct feedback {
    std::uint64_t frame = 0;
    int user = 0;
    float noise_power = dsp::unknown; //!< NaN if the user heard nothing
    std::vector<dsp::cfloat> values;

    //! With \p bits from 2 to 8, each real part is quantised, and the noise power includes that.
    pmt::pmt_t to_pmt(int bits) const;
    //! False if the message is malformed.
    bool read(const pmt::pmt_t& message);
};

} // namespace gr::ccm
