// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "array/manifold.h"

#include <gnuradio/ccm/dsp/fault.h>
#include <utility>

namespace gr::ccm::dsp {

//! Explains why the phases across an array are not those of one plane wave.
class PlaneWaveFit
{
public:
    explicit PlaneWaveFit(const DirectionGrid& grid);

    //! Whether the phases of \p wave fit within \p tolerance radians. Fills errors().
    bool fits(const cfloat* wave, float tolerance);
    //! For a wave that does not fit: the fewest chains whose fault would explain it.
    void diagnose(const cfloat* wave, float tolerance, Fault& fault);
    //! Fits the phases of \p wave, and returns the sum of the squares of errors().
    float misfit_of(const cfloat* wave);
    //! Whether an antenna faces the last wave that was fitted: within 6 dB of the best one.
    bool faces_wave(int antenna) const { return gain(antenna) > 0.25f * d_best_gain; }
    float gain(int antenna) const { return power_of(d_steering[antenna]); }
    //! The number of angles that a plane wave has on this array.
    int angles() const { return d_grid.linear() ? 1 : 2; }
    //! In radians, per antenna.
    const Floats& errors() const { return d_errors; }

private:
    void load(const cfloat* wave);
    //! Returns the antenna that fits worst, among those not zeroed.
    int fit();
    float misfit() const;

    const DirectionGrid& d_grid;
    const bool d_patterns_differ;
    std::unique_ptr<Manifold> d_manifold;
    Complexes d_phasors, d_trial, d_steering;
    Floats d_power, d_errors;
    float d_best_gain = 1;
};

} // namespace gr::ccm::dsp
