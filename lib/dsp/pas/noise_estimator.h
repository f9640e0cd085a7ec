// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "pas/multiscale_pas.h"

namespace gr::ccm::dsp {

/*!
 * \brief The noise power of one LS estimate: the floor of its angular spectrum.
 *
 * To a small array, scattering from all sides looks like noise. If nothing stands out of the
 * floor there, the answer is 0, and an estimator then leaves the snapshot as it is.
 */
class NoiseEstimator
{
public:
    explicit NoiseEstimator(PasTools& tools);

    float estimate(const cfloat* y);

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
