// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/frame_block.h>

namespace gr::ccm {

using dsp::cfloat;
using port = frame_block::port;

inline port complex_port(std::size_t values, int items_per_frame = 1)
{
    return { values * sizeof(cfloat), items_per_frame };
}
inline port float_port(std::size_t values) { return { values * sizeof(float) }; }
inline port channel_port(const dsp::Link& link)
{
    return complex_port(std::size_t(link.rows()) * link.antennas());
}
inline port earlier_port(const dsp::Link& link)
{
    return complex_port(std::size_t(link.rows()) * std::max(link.config().memory - 1, 1) *
                        link.antennas());
}
inline port bearing_port(const dsp::Link& link) { return { link.rows() * sizeof(dsp::Bearing) }; }
inline port pas_port(const dsp::Link& link)
{
    return float_port(std::size_t(link.rows()) * link.cells());
}
inline port beam_port(const dsp::Link& link)
{
    return complex_port(std::size_t(link.users()) * link.beams() * link.antennas());
}
inline port eigenvalue_port(const dsp::Link& link)
{
    return float_port(std::size_t(link.users()) * link.beams());
}
inline port response_port(const dsp::Link& link, int subcarriers)
{
    return complex_port(std::size_t(link.users()) * link.antennas() * std::max(subcarriers, 1));
}

inline port optional(port plain)
{
    plain.optional = true;
    return plain;
}

//! One port of antenna vectors, or one port per antenna.
inline std::vector<port> antenna_ports(int antennas, bool vector, int samples)
{
    return vector ? std::vector{ complex_port(antennas, samples) }
                  : std::vector(antennas, complex_port(1, samples));
}

//! Points \p channels at the antennas of such ports, and returns the stride of their samples.
template <class Sample, class Pointer>
int point_at_antennas(const std::vector<Pointer>& ports,
                      bool vector,
                      std::vector<Sample*>& channels)
{
    for (std::size_t m = 0; m < channels.size(); ++m)
        channels[m] = vector ? static_cast<Sample*>(ports[0]) + m : static_cast<Sample*>(ports[m]);
    return vector ? int(channels.size()) : 1;
}

gr::io_signature::sptr signature_of(const std::vector<port>& ports);

//! For stop(). GNU Radio notes a buffer's size as its maximum, and then ignores the minimum.
void keep_buffer_sizes(gr::block& block);

} // namespace gr::ccm
