// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pybind11/pybind11.h>

namespace gr::ccm::bindings {

//! The receivers of signals that are not gr-ccm's own.
void bind_signals(pybind11::module_& module);

} // namespace gr::ccm::bindings
