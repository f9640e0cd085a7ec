// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "array/manifold.h"

namespace gr::ccm::dsp {

//! Independent noisy draws of one channel, as [snapshot][antenna].
struct Snapshots {
    const cfloat* data;
    int count;
    float noise_power;
    //! The draws that each one stands for, when they are the factors of a measured covariance.
    int repeats = 1;
};

//! The beam outputs z_tg = a_gᴴ y_t of T snapshots, eq. (32), and their power (1/T) Σ_t |z_tg|².
class Periodogram
{
public:
    Periodogram(Manifold& manifold, int snapshots);

    void compute(const Snapshots& snapshots);
    //! [snapshot][cell]
    const cfloat* outputs() const { return d_outputs.data(); }
    //! [cell]
    const float* power() const { return d_power.data(); }

private:
    Manifold& d_manifold;
    Complexes d_scan, d_outputs;
    Floats d_power;
};

} // namespace gr::ccm::dsp
