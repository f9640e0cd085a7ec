// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ccm/dsp/uplink_chain.h>
#include <gnuradio/ccm/eigen_beamformer.h>

#include <iostream>

int main()
{
    using namespace gr::ccm;
    dsp::LinkConfig config;
    config.uplink_hz = 2e9;
    std::vector<dsp::cfloat> ls;
    for (int m = 0; m < 8; ++m) {
        config.positions_m.push_back({ 0, m * dsp::speed_of_light / config.uplink_hz / 2, 0 });
        ls.push_back(dsp::cfloat(std::polar(1.0, m * dsp::pi * std::sin(30 * dsp::degree))));
    }
    const dsp::Link link(config);

    dsp::RowInfo info;
    dsp::Bearing bearing;
    std::vector<float> pas(link.cells());
    std::vector<dsp::cfloat> estimate(ls.size());
    dsp::UplinkChain(link).process({ &info, 1 }, ls.data(), &bearing, pas.data(), estimate.data());
    std::cout << eigen_beamformer::make(link)->name() << ' ' << std::lround(bearing.azimuth_deg)
              << '\n';
}
