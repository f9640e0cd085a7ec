// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "pas/sector_evidence.h"

namespace gr::ccm::dsp {

//! Weighs three accounts of the snapshots by their evidence: one sector, many bumps, or white.
class AdaptivePas
{
public:
    AdaptivePas(Manifold& manifold, MultiscalePas& multiscale, int snapshots);

    /*!
     * \param model the bumps; with \p warm they go on from the last frame's
     * \returns the power that has no direction
     */
    float fit(const Snapshots& snapshots,
              const float* support,
              MultiscalePas::Model& model,
              bool warm,
              float* pas);
    //! |a_gᴴ y|² of the last fit, averaged over its snapshots
    const float* beam_power() const { return d_beam_power.data(); }

private:
    void scan(const Snapshots& snapshots);

    Manifold& d_manifold;
    MultiscalePas& d_multiscale;
    const DirectionGrid& d_grid;
    SectorEvidence d_sectors;
    Complexes d_scan, d_scans;
    Floats d_beam_power, d_sector_pas;
};

} // namespace gr::ccm::dsp
