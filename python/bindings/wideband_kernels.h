// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pybind11/pybind11.h>

namespace gr::ccm::bindings {

//! The stages that work across subcarriers: paths, and training in angle and delay.
void bind_wideband_stages(pybind11::module_& module);

} // namespace gr::ccm::bindings
