// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/noise_covariance.h"

#include <gnuradio/ccm/dsp/burst_report.h>

namespace gr::ccm::dsp {

//! What one slot shows by itself. Powers are per antenna and subcarrier, in the LS estimate.
struct SlotMeasurement {
    float power;
    float noise_power;       //!< as the residual of the fit indicates
    float directional_power; //!< the part of that which comes from a direction
    int values;              //!< antennas times subcarriers
    int subcarriers;
    int freedom; //!< of the noise power's estimate
};

/*!
 * \brief Decides, from frame to frame, whether one user's pilot is there.
 *
 * Evidence in nats adds up to a score between 0 and a cap (Page's test), and the user is present
 * from when the score reaches the threshold until it has fallen by a third. Noise alone drains the
 * score, and reaches the threshold in under one frame of a million. A weak user is thus found over
 * several frames, while a strong one comes and goes within one.
 *
 * A pilot that has the preamble to itself is weighed against what that predicts. Others have only
 * their power over the noise, in all directions or in the preamble's: the evidence is
 * −ln P(noise would give as much), less a drift. A frame with far less than usual is not valid.
 */
class Presence
{
public:
    bool update(const SlotMeasurement& slot,
                const NoiseCovariance& noise,
                const BurstReport::Pilot& pilot);

private:
    float d_score = 0, d_usual_nats = 0;
    bool d_present = false;
};

//! Sets the row's noise, interference, delay, validity and cause. \p report may be empty.
void judge_pilot(const SlotMeasurement& slot,
                 const NoiseCovariance& noise,
                 const BurstReport& report,
                 bool wideband,
                 bool present,
                 RowInfo& info);

} // namespace gr::ccm::dsp
