// SPDX-License-Identifier: GPL-3.0-or-later
#include "bind_block.h"

#include <gnuradio/ccm/ofdm_demodulator.h>
#include <gnuradio/ccm/signal_listener.h>

namespace gr::ccm::bindings {

void bind_listeners(py::module_& m)
{
    m.def(
        "_input_has_ended", [](const gr::block_sptr& block) { return input_has_ended(*block); },
        "block"_a);
    bind_block<signal_listener, const std::string&, signal_listener::receiver, double, bool, bool>(
        m, "_signal_listener", "What the estimators of other links' signals run on.", "name"_a,
        "receiver"_a, "sample_rate_hz"_a, "pass_through"_a, "vectors"_a)
        .def("set_receiver", &signal_listener::set_receiver, "receiver"_a)
        .def("frames", &signal_listener::frames);
    bind_block<ofdm_demodulator, int, std::shared_ptr<dsp::OfdmSymbols>, std::uint64_t, bool>(
        m, "_ofdm_demodulator", "What `ofdm_demodulator` runs on.", "channels"_a, "symbols"_a,
        "start"_a, "vectors"_a);
}

} // namespace gr::ccm::bindings
