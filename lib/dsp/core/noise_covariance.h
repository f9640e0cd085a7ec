// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/types.h>

namespace gr::ccm::dsp {

/*!
 * \brief The error of one LS estimate on M antennas: white noise, and interference from directions.
 *
 *     Q = σ² I + U Uᴴ
 *
 * The filters remove part of σ². Of U only the power is kept, and it counts in the predicted error.
 * Whatever measures or infers the noise gives one of these, and a row gets it through store().
 */
struct NoiseCovariance {
    NoiseSource source;
    float white_power;            //!< σ²
    float interference_power = 0; //!< tr (U Uᴴ) / M
    int freedom = 0;              //!< the independent values that σ² is the mean of, if known

    //! From what a row shows of itself. Where that is nothing, the row is left unfiltered.
    static NoiseCovariance inferred(float white_power)
    {
        return { white_power > 0 ? noise_inferred : noise_not_known, white_power };
    }

    void store(RowInfo& row) const
    {
        row.noise_source = source;
        row.noise_power = white_power;
        if (source == noise_measured)
            row.interference_power = interference_power;
    }
};

} // namespace gr::ccm::dsp
