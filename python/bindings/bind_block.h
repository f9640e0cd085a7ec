// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "block_help.h"
#include "buffers.h"

#include <gnuradio/ccm/dsp/delay_filter.h>
#include <gnuradio/ccm/dsp/frame_format.h>
#include <gnuradio/ccm/frame_block.h>
#include <pybind11/complex.h>
#include <pybind11/stl.h>

namespace gr::ccm::bindings {

using namespace pybind11::literals;
using Link = const dsp::Link&;
using Format = const dsp::FrameFormat&;
using Responses = const std::vector<dsp::ChainResponse>&;
using Flags = const std::vector<bool>&;

template <class Block>
using Bound = py::class_<Block, gr::block, gr::basic_block, std::shared_ptr<Block>>;

template <class Block, class... Arguments, class... Names>
auto bind_block(py::module_& module, const char* name, const char* help, const Names&... names)
{
    return Bound<Block>(module, name, help)
        .def(py::init([](Arguments... arguments) { return Block::make(arguments...); }), names...);
}

//! The combiner, the precoder and the payload.
void bind_data(py::module_& module);
//! The blocks for signals that are not gr-ccm's own.
void bind_listeners(py::module_& module);

} // namespace gr::ccm::bindings
