// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "users/pilot_separator.h"

namespace gr::ccm::dsp {

//! One thread's scratch for the two stages that locate users in LS estimates.
struct LocatingTools {
    explicit LocatingTools(const Link& link)
        : manifold(Manifold::make(link.grid())),
          solver(CovarianceSolver::make(*manifold)),
          multiscale(*manifold, *solver),
          noise(link.grid(), multiscale),
          separator(link, *manifold, *solver, noise),
          profile(link.cells()),
          scratch(link.cells())
    {
    }

    std::unique_ptr<Manifold> manifold;
    std::unique_ptr<CovarianceSolver> solver;
    MultiscalePas multiscale;
    NoiseEstimator noise;
    PilotSeparator separator;
    Floats profile, scratch;
};

} // namespace gr::ccm::dsp
