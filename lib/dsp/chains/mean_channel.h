// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/statistics.h"

namespace gr::ccm::dsp {

//! The mean of estimates of one channel that differ by noise and a common factor.
class MeanChannel
{
public:
    //! Energies, in the scale of the channel that is compared.
    struct Difference {
        double power;      //!< of that channel
        double magnitudes; //!< what differs in the magnitudes
        double phases;     //!< and in the phases
        double level;      //!< in the size of the common factor
        double noise;      //!< per antenna, of both
    };

    //! Beyond \p most_frames the mean is frozen or, if \p sliding, forgets the oldest.
    MeanChannel(int antennas, int most_frames, bool sliding)
        : d_values(antennas),
          d_most_frames(most_frames),
          d_sliding(sliding)
    {
    }

    Difference difference(const cfloat* y, float noise) const;
    void add(const cfloat* y, float noise);
    void forget() { d_frames = 0; }

    const cfloat* values() const { return d_values.data(); }
    float noise() const { return d_noise; }
    int frames() const { return d_frames; }

private:
    Complexes d_values;
    int d_most_frames;
    bool d_sliding;
    float d_noise = 0;
    int d_frames = 0;
};

} // namespace gr::ccm::dsp
