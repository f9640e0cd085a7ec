// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "array/manifold.h"
#include "users/snapshot_memory.h"

namespace gr::ccm::dsp {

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
