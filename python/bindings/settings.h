// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pybind11/pybind11.h>

namespace gr::ccm::bindings {

//! The classes that describe a link, a frame and a simulated channel.
void bind_settings(pybind11::module_& module);

} // namespace gr::ccm::bindings
