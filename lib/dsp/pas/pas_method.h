// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "pas/pas_estimator.h"

namespace gr::ccm::dsp {

//! A method's file includes this header, and ends with CCM_PAS_METHOD(its class).
template <class Estimator>
std::unique_ptr<PasEstimator> make(PasTools& tools)
{
    return std::make_unique<Estimator>(tools);
}

#define CCM_PAS_METHOD(Estimator) template std::unique_ptr<PasEstimator> make<Estimator>(PasTools&)

} // namespace gr::ccm::dsp
