// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>
#include <gnuradio/ccm/dsp/fault.h>

namespace gr::ccm::dsp {

//! Follows the carriers that a radio reports, and says when its frames do not count.
class Tuning
{
public:
    Tuning(int channels, double sample_rate_hz)
        : d_settling(std::llround(settling_s * sample_rate_hz)),
          d_first_hz(channels, unknown),
          d_now_hz(d_first_hz)
    {
    }

    void tune(int channel, std::int64_t sample, double carrier_hz)
    {
        if (std::isnan(d_first_hz[channel]))
            d_first_hz[channel] = d_now_hz[channel] = carrier_hz;
        if (d_now_hz[channel] == carrier_hz)
            return;
        if (away() < 0 && sample > d_settled)
            d_retuned = sample;
        d_now_hz[channel] = carrier_hz;
        d_settled = sample + d_settling;
    }

    //! The radio's clock was set, so that samples are counted anew.
    void restart() { d_retuned = d_settled = std::numeric_limits<std::int64_t>::min(); }

    //! Returns whether the burst from \p start to \p end has a \p fault.
    bool spoils(std::int64_t start, std::int64_t end, Fault& fault) const
    {
        const int channel = away();
        if (end <= d_retuned || (channel < 0 && start >= d_settled))
            return false;
        if (channel < 0)
            fault.set(Fault::settling);
        else
            fault.set(Fault::retuned, std::lround(d_first_hz[channel] / 1e3),
                      std::lround(d_now_hz[channel] / 1e3));
        return true;
    }

private:
    //! gr-uhd tags a retune when it is asked for, while older samples are still on their way.
    static constexpr double settling_s = 0.1;
    //! A smaller step moves no bearing up to 60° by a tenth of a degree.
    static constexpr double negligible_share = 1e-3;

    //! A channel that is not on its first carrier, or -1.
    int away() const
    {
        for (std::size_t m = 0; m < d_now_hz.size(); ++m)
            if (std::abs(d_now_hz[m] - d_first_hz[m]) > negligible_share * d_first_hz[m])
                return int(m);
        return -1;
    }

    const std::int64_t d_settling;
    std::vector<double> d_first_hz, d_now_hz;
    std::int64_t d_retuned = std::numeric_limits<std::int64_t>::min(), d_settled = d_retuned;
};

} // namespace gr::ccm::dsp
