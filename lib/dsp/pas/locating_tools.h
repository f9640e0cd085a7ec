// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "pas/noise_estimator.h"
#include "users/pilot_separator.h"

namespace gr::ccm::dsp {

//! One thread's scratch for the two stages that locate users in LS estimates.
struct LocatingTools : PasTools {
    explicit LocatingTools(const Link& link)
        : PasTools(link),
          noise(*this),
          separator(link, manifold(), solver()),
          profile(link.cells()),
          scratch(link.cells())
    {
    }

    NoiseEstimator noise;
    PilotSeparator separator;
    Floats profile, scratch;
};

} // namespace gr::ccm::dsp
