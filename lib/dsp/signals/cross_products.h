// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "chains/shift_test.h"

#include <gnuradio/ccm/dsp/burst_report.h>

namespace gr::ccm::dsp {

/*!
 * \brief Finds chains that are late or off in frequency, by a signal that is not known.
 *
 * Each channel times the conjugate of a reference channel has a slope of phase: over frequency if
 * it is late, and over time if its frequency is off. A ShiftTest judges both.
 */
class CrossProducts
{
public:
    static constexpr int least_bins = 64;

    //! \param bins of a DFT of \p length, ascending in frequency
    CrossProducts(int channels, int length, const std::vector<int>& bins);

    //! From [channel][bin], which it spoils. Returns whether any of the \p chains is late or off.
    bool inspect(cfloat* spectra, int reference, std::vector<BurstReport::Chain>& chains);

private:
    void keep_band(cfloat* spectra);
    void take_products(const cfloat* values, int count, int reference, int group);

    const int d_channels, d_length;
    const std::vector<int>& d_bins;
    const int d_bin_group, d_sample_group; //!< so many products are summed
    Fft d_fft;
    ShiftTest d_delays, d_offsets;
    Complexes d_in, d_out, d_samples, d_products;
    Floats d_powers, d_sorted;
};

} // namespace gr::ccm::dsp
