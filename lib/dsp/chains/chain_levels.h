// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/vectors.h"

#include <gnuradio/ccm/dsp/fault.h>

namespace gr::ccm::dsp {

/*!
 * \brief Finds the chains that hear nothing of any user.
 *
 * In rich multipath, one antenna in 1 / (0.7 t) lies in a null of t times the median power. So a
 * silent chain is dead only if it is too silent for that, or if the others are so equally strong
 * that there are no nulls. The mean over users and frames evens the others out. A narrow cluster
 * can be even beside a fade, but it slopes into it, and the fade passes.
 */
class ChainLevels
{
public:
    enum class Verdict { well, doubtful, dead };

    //! \param counted the antennas that are compared: the active ones of one polarisation
    explicit ChainLevels(std::vector<bool> counted);

    //! Adds a user's estimate to this frame.
    void add(const cfloat* y, float noise_power);
    //! Ends the frame, which must have had a user. Unless all is well, sets \p fault.
    Verdict judge(Fault& fault);
    //! Ends the frame without it.
    void skip() { d_users = 0; }
    void forget() { d_mean.frames = d_run.frames = 0; }
    //! Writes the counted antennas' levels, in dB from their median.
    void report(float* levels_db) const;

private:
    struct Levels {
        explicit Levels(int antennas) : powers(antennas) {}
        void average_with(const Levels& latest);

        Floats powers;
        float noise = 0;
        int frames = 0;
    };

    //! How uneven the channel is taken to be at least, where the silence looks like such a fade.
    struct Fading {
        double wide = 0, sloping = 0;
    };

    Verdict judge(const Levels& levels, float users, Fading fading, Fault& fault);

    const std::vector<bool> d_counted;
    const int d_antennas;
    Levels d_latest, d_mean;
    Levels d_run; //!< the mean since a chain fell silent
    Floats d_sorted;
    float d_median = 1;
    double d_unevenness = 0; //!< the mean over single frames
    int d_users = 0;
};

} // namespace gr::ccm::dsp
