// SPDX-License-Identifier: GPL-3.0-or-later
#include "array/grid_maps.h"
#include "array/ports.h"
#include "core/rows.h"

#include <gnuradio/ccm/dsp/dense_covariance.h>

namespace gr::ccm::dsp {

struct DenseCovariance::State {
    State(const Link& settings, bool is_downlink)
        : link(settings),
          downlink(is_downlink),
          manifold(Manifold::make(link.places().grid(), downlink ? link.downlink_ratio() : 1)),
          ports(link, link.places(), downlink),
          pas(link.cells())
    {
    }

    const Link link;
    const bool downlink;
    std::unique_ptr<Manifold> manifold;
    Ports ports;
    Floats pas;
};

DenseCovariance::DenseCovariance(const Link& link, bool downlink)
    : d_state(std::make_unique<State>(link, downlink))
{
}
DenseCovariance::~DenseCovariance() = default;

void DenseCovariance::process(Rows rows, const float* pas, cfloat* covariance)
{
    State& s = *d_state;
    const int antennas = s.link.antennas(), cells = s.link.cells();
    for (int user = 0; user < rows.users; ++user) {
        const int first = user * s.link.paths();
        const RowInfo total = sum_paths(rows.info + first, row_of(pas, first, cells),
                                        s.link.paths(), cells, s.pas.data());
        if (s.downlink)
            flatten_for_downlink(s.link.grid(), total.pas_doubt, s.pas.data());
        const auto matrix =
            linalg::view(row_of(covariance, user, antennas * antennas), antennas, antennas);
        s.ports.turn_to(total);
        s.ports.covariance(*s.manifold, s.pas.data(), total.white_power, matrix);
        // The output is row-major, and exactly Hermitian.
        for (int n = 0; n < antennas; ++n) {
            matrix(n, n) = matrix(n, n).real();
            for (int m = n + 1; m < antennas; ++m)
                matrix(m, n) = std::conj(matrix(n, m) = matrix(m, n));
        }
    }
}

} // namespace gr::ccm::dsp
