// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "pas/multiscale_pas.h"

namespace gr::ccm::dsp {

//! The flat part of one row's angular spectrum: noise, or scattering from all sides.
struct NoiseFloor {
    float power;          //!< per antenna
    float coverage;       //!< its share of the directions
    float structure_nats; //!< the evidence that something stands out of it
};

//! Finds the floor, in a periodogram that a first fit has cleared of leakage.
class NoiseEstimator
{
public:
    explicit NoiseEstimator(PasTools& tools);

    NoiseFloor floor_of(const cfloat* y);

private:
    float floor_of_spectrum();
    double evidence_of_structure(float floor) const;

    const DirectionGrid& d_grid;
    MultiscalePas d_multiscale;
    MultiscalePas::Model d_model;
    Floats d_counted, d_power, d_smooth, d_coverage, d_scratch;
    int d_widest_stride = 1;
};

} // namespace gr::ccm::dsp
