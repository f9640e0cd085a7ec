// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/burst_samples.h"
#include "air/statistics.h"

#include <gnuradio/ccm/dsp/burst_report.h>

namespace gr::ccm::dsp {

/*!
 * \brief Measures, in the quiet time beside a burst, what its pilots have to be heard against.
 *
 * For narrowband pilots the slot's own correlator runs over the quiet time, so its outputs are
 * draws of the LS estimate's error, spurs included. A wideband pilot measures its noise well by
 * itself, but not a spur that both of its symbols share: that is the power of the periodogram's
 * lines, within the pilots' band.
 */
class QuietTime
{
public:
    QuietTime(const FrameFormat& format, int channels);

    //! \param offset the pilots' carrier offset, in radians per sample
    BurstReport::Quiet measure(const BurstSamples& samples, double offset);

private:
    BurstReport::Quiet at_the_tone(const BurstSamples& samples, double offset);
    BurstReport::Quiet in_the_band(const BurstSamples& samples, double offset);

    const FrameFormat& d_format;
    DirectionalPower d_directional;
    Fft d_fft;
    Complexes d_signal, d_transform;
    Floats d_taper, d_spectrum, d_sorted;
};

} // namespace gr::ccm::dsp
