// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/preamble_detector.h"

#include <gnuradio/ccm/dsp/delay_filter.h>

namespace gr::ccm::dsp {

/*!
 * \brief A copy of one burst with what surrounds it, free of DC.
 *
 *     | quiet | reach | preamble | payload | reach | quiet |
 *
 * Other users and echoes may lie within the reach of the preamble that was detected.
 */
class BurstSamples
{
public:
    static constexpr int reach = 256, quiet_length = 256, margin = reach + quiet_length;

    //! \param burst its length
    BurstSamples(int channels, int burst);

    /*!
     * \param start of the preamble, with a margin of samples before the burst and after it
     * \param heard whether the quiet time before and after was received whole
     */
    void load(const Channels& channels, int start, std::array<bool, 2> heard);
    //! Follows load(). The outermost samples stay as they are.
    void filter(int channel, const DelayFilter& delay);

    int channels() const { return d_channels; }
    //! From the start of the preamble.
    const cfloat* burst(int channel) const
    {
        return row_of(d_samples.data(), channel, d_length) + margin;
    }
    //! The quieter side: the other may hold a packet, or the station's own burst. Null if neither.
    const cfloat* quiet(int channel) const
    {
        return d_quiet_start ? burst(channel) + *d_quiet_start : nullptr;
    }

private:
    void follow_dc(const Channels& channels, int first, double variance);

    const int d_channels, d_burst, d_length;
    Complexes d_samples, d_dc, d_measured_dc, d_unfiltered;
    double d_dc_variance = std::numeric_limits<double>::infinity();
    std::optional<int> d_quiet_start;
};

} // namespace gr::ccm::dsp
