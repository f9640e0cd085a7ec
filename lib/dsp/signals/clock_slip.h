// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/vectors.h"

namespace gr::ccm::dsp {

/*!
 * \brief A waveform s as it is received when the two sample clocks differ by ε.
 *
 *     s_ε(n) = s(n + ε (n − n₀))
 *
 * ε is the slope of a line through the delays at which the parts of s correlate best.
 */
class ClockSlip
{
public:
    //! \param anchor n₀. \param lobe the samples for each independent one
    ClockSlip(const std::vector<cfloat>& waveform, double anchor, double lobe);

    //! Whether the waveform is long enough for 150 ppm to matter.
    bool matters() const;
    //! s_ε, which lasts until the next call.
    const cfloat* resampled(double slip);
    //! From samples without carrier offset that match at n₀. It is 0 unless it stands out.
    double measure(const cfloat* received);

private:
    static constexpr int half_taps = 16, padding = 96;

    //! Returns the slope that is left at this \p slip, and its standard deviation.
    std::array<double, 2> remainder(const cfloat* received, double slip, int reach);

    const int d_length, d_spacing;
    const double d_anchor;
    Complexes d_padded, d_resampled;
    Floats d_powers;
};

} // namespace gr::ccm::dsp
