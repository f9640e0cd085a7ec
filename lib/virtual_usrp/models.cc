// SPDX-License-Identifier: GPL-3.0-or-later
#include "models.h"

#include <algorithm>
#include <cmath>
#include <uhd/exception.hpp>

namespace gr::ccm::usrp {

namespace {

// clang-format off
const std::vector<Model> models{
    { "generic", {}, { 200e6 },
      { { "TX/RX", "RX2", "RX1" }, 70, 0.5 }, { { "TX/RX", "RX2", "RX1" }, 70, 0.5 },
      1e6, 100e9, Synthesis::own },
    // lib/usrp/b200/b200_impl.cpp
    { "b210", { "A:A", "A:B" }, { 16e6 },
      { { "RX2", "TX/RX" }, 76, 1 }, { { "TX/RX" }, 89.75, 0.25 },
      50e6, 6e9, Synthesis::per_board },
    { "b200", { "A:A" }, { 16e6 },
      { { "RX2", "TX/RX" }, 76, 1 }, { { "TX/RX" }, 89.75, 0.25 },
      50e6, 6e9, Synthesis::per_board },
    // lib/usrp/x300/x300_defaults.hpp:30, lib/usrp/dboard/db_ubx.cpp:139
    { "x310-ubx", { "A:0", "B:0" }, { 200e6, 184.32e6 },
      { { "RX2", "TX/RX", "CAL" }, 31.5, 0.5 }, { { "TX/RX", "CAL" }, 31.5, 0.5 },
      10e6, 6e9, Synthesis::timed },
    // lib/usrp/dboard/db_twinrx.cpp
    { "x310-twinrx", { "A:0", "A:1", "B:0", "B:1" }, { 200e6 },
      { { "RX1", "RX2" }, 93, 1 }, { {}, 0, 1 },
      10e6, 6e9, Synthesis::twinrx },
    // docs/usrp_n3xx.dox:35, lib/usrp/dboard/magnesium/magnesium_constants.hpp:51
    { "n310", { "A:0", "A:1", "B:0", "B:1" }, { 125e6, 122.88e6, 153.6e6 },
      { { "RX2", "TX/RX", "CAL", "LOCAL" }, 75, 0.5 }, { { "TX/RX" }, 65, 0.5 },
      1e6, 6e9, Synthesis::halved },
    // docs/usrp_n3xx.dox:57, lib/usrp/dboard/rhodium/rhodium_constants.hpp:31
    { "n320", { "A:0", "B:0" }, { 245.76e6, 200e6, 250e6 },
      { { "RX2", "TX/RX", "CAL", "TERM" }, 60, 1 }, { { "TX/RX", "CAL", "TERM" }, 60, 1 },
      1e6, 6e9, Synthesis::distributed },
    // docs/usrp_x4xx.dox:832, lib/include/uhdlib/usrp/dboard/zbx/zbx_constants.hpp:87 and 161
    { "x410", { "A:0", "A:1", "B:0", "B:1" }, { 245.76e6, 250e6 },
      { { "RX1", "TX/RX0", "CAL_LOOPBACK", "TERMINATION" }, 60, 1 },
      { { "TX/RX0", "CAL_LOOPBACK" }, 60, 1 },
      1e6, 8e9, Synthesis::own },
};
// clang-format on

} // namespace

const Model& Model::named(const std::string& name)
{
    std::string names;
    for (const Model& model : models) {
        if (model.name == name)
            return model;
        names += (names.empty() ? "" : ", ") + model.name;
    }
    throw uhd::value_error("ccm_sim: model must be one of " + names + ", not " + name);
}

//! Half-band stages before a CIC: lib/rfnoc/ddc_block_control.cpp:81,
//! lib/usrp/cores/rx_dsp_core_3000.cpp:115.
int Model::decimation(double clock_hz, double rate_hz) const
{
    int best = 1;
    for (const int halved : { 1, 2, 4 })
        for (int cic = 1; cic <= (is_b210() ? 128 : 255); ++cic)
            if (std::abs(clock_hz / (halved * cic) - rate_hz) < std::abs(clock_hz / best - rate_hz))
                best = halved * cic;
    return best;
}

//! A UBX has 4095 steps to its clock: lib/include/uhdlib/usrp/common/max287x.hpp, set_frequency.
//! An AD9361 rounds down, on a VCO above 6 GHz:
//! lib/usrp/common/ad9361_driver/ad9361_device.cpp:1319.
double Model::lo_hz(double carrier_hz, double dboard_clock_hz) const
{
    if (synthesis == Synthesis::timed)
        return std::round(carrier_hz * 4095 / dboard_clock_hz) * dboard_clock_hz / 4095;
    if (!is_b210())
        return carrier_hz;
    const double step_hz =
        80e6 / 8388593 / std::exp2(std::max(std::ceil(std::log2(6e9 / carrier_hz)), 1.0));
    return std::floor(carrier_hz / step_hz + 1e-6) * step_hz;
}

double automatic_clock_hz(double rate_hz, int channels)
{
    const double highest_hz = b210_highest_clock_hz / channels;
    const double factor = std::exp2(std::floor(std::log2(highest_hz / rate_hz)));
    return std::min(rate_hz * (factor > 2 ? factor : 1), highest_hz);
}

} // namespace gr::ccm::usrp
