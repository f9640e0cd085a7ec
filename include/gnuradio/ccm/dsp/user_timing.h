// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/frame_format.h>
#include <vector>

namespace gr::ccm::dsp {

/*!
 * \brief How much faster a user's clock runs than the base station's, from the beacons' arrivals.
 *
 * It is the least-squares slope of the last 64 arrivals over their frame numbers, drawn towards 0
 * while they are few. The carrier offset would tell it sooner, but only where one crystal drives
 * both the samples and the oscillator.
 */
class BeaconClock
{
public:
    explicit BeaconClock(std::int64_t period);

    void observe(std::uint64_t frame, std::int64_t sample);
    //! The user's samples in one of the base station's, less 1.
    double error() const { return d_slope / double(d_period); }

private:
    struct Arrival {
        std::int64_t frame, excess; //!< the sample, less whole periods
    };

    const std::int64_t d_period;
    std::vector<Arrival> d_arrivals;
    double d_slope = 0;
};

/*!
 * \brief A user's timing advance, from the delays that the base station reports.
 *
 * A report is of a frame that was sent long before, so it is added to the advance that frame had.
 * The advance follows the median of the last five such sums, and so no single wrong report.
 */
class TimingAdvance
{
public:
    TimingAdvance();

    //! The advance, in samples, for a frame that is being sent.
    double send(std::uint64_t frame);
    void report(std::uint64_t frame, double delay_samples);

private:
    struct Sent {
        std::uint64_t frame;
        double advance;
    };

    std::vector<Sent> d_sent;
    std::vector<double> d_wanted;
    double d_advance = 0;
};

} // namespace gr::ccm::dsp
