// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "array/covariance_solver.h"
#include "array/grid_maps.h"

#include <gnuradio/ccm/dsp/archive.h>

namespace gr::ccm::dsp {

//! Independent noisy draws of one channel, as [snapshot][antenna].
struct Snapshots {
    const cfloat* data;
    int count;
    float noise_power;
    //! The draws that each one stands for, when they are the factors of a measured covariance.
    int repeats = 1;
};

//! What an iterative fit carries over from one frame of a row to the next.
struct PasState {
    Floats weights;
    float white = 0;
};

/*!
 * \brief One row's last frames.
 *
 * It forgets them all when the user jumps: when ‖σ² C⁻¹ y‖², the part of a new snapshot that the
 * old covariance C leaves unexplained, exceeds the noise by a share of ‖y‖². It forgets the older
 * half when the user drifts: when a line fitted to the snapshots' centres has a significant slope.
 */
class SnapshotMemory
{
public:
    SnapshotMemory(const DirectionGrid& grid, PasState blank, int capacity, int slants);

    struct Tools {
        Manifold& manifold;
        CovarianceSolver& solver;
        Floats& power;
        Complexes& whitened;
    };

    //! Adds a frame, [slant][antenna], and returns the snapshots of at most \p limit frames.
    Snapshots add(const cfloat* y, float noise_power, int limit, const Tools& tools);
    //! Keeps the fit, to judge the next snapshot by.
    void remember(const float* pas, float white_power);
    void forget() { keep_newest(0); }
    PasState& state() { return d_state; }
    void transfer(Archive& archive);

private:
    struct Entry {
        float noise_power;
        std::array<float, 2> centre; //!< of the beam power, in bins
    };

    bool is_outlier(const cfloat* y, float noise_power, const Tools& tools) const;
    bool drifting() const;
    void keep_newest(int count);

    const DirectionGrid& d_grid;
    const int d_slants, d_length;
    PasState d_state;
    Complexes d_snapshots; //!< oldest first
    std::vector<Entry> d_entries;
    Floats d_pas;
    float d_white_power = 0;
};

} // namespace gr::ccm::dsp
