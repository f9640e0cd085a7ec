// SPDX-License-Identifier: GPL-3.0-or-later
// Products of a few long columns. On eight of them Eigen's take three times as long.
#pragma once

#include "core/linalg.h"

#include <vector>

namespace gr::ccm::dsp {

//! gram += xᴴ x, for \p count rows of columns that lie \p stride apart
void add_gram(const cfloat* x, std::ptrdiff_t stride, int count, linalg::View<cfloat> gram);

//! Σ weight × channel, for \p count samples from the \p first. Each two \p squares sum to Σ
//! |channel|².
void form_beam(const std::vector<const cfloat*>& channels,
               int first,
               int count,
               const cfloat* weights,
               cfloat* beam,
               float* squares);

//! The mean of many values.
cfloat long_mean(const cfloat* x, int count);

//! out = x weights
void mix_columns(linalg::Input<cfloat> x, linalg::Input<cfloat> weights, linalg::View<cfloat> out);

} // namespace gr::ccm::dsp
