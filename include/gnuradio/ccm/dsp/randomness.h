// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/types.h>

namespace gr::ccm::dsp {

//! SplitMix64: random numbers that are the same on every platform, from any starting point.
class Randomness
{
public:
    Randomness(std::uint64_t seed, std::uint64_t stream, std::uint64_t position);

    double uniform();
    cfloat phasor();
    //! Adds circular Gaussian noise of the given power.
    void add_noise(float power, cfloat* samples, int count);

private:
    std::uint64_t next();

    std::uint64_t d_state;
};

} // namespace gr::ccm::dsp
