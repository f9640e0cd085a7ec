// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/fft.h"
#include "core/require.h"

#include <gnuradio/ccm/dsp/ofdm_symbols.h>

namespace gr::ccm::dsp {

struct OfdmSymbols::State {
    Fft fft;
    std::vector<int> prefixes;
    int early;
    double carrier;
    Complexes in, out;
    std::size_t symbol = 0;
    double cycles = 0; //!< of the carrier, up to the symbol's prefix
};

OfdmSymbols::OfdmSymbols(int fft_size, std::vector<int> prefixes, int early, double carrier)
{
    require_range("fft_size", fft_size, 2, 1 << 24);
    require(!prefixes.empty() && std::isfinite(carrier), "a prefix and a carrier must be given");
    for (const int prefix : prefixes)
        require_range("a prefix", prefix, std::max(early, 0), fft_size);
    d_state.reset(new State{ Fft(fft_size), std::move(prefixes), std::max(early, 0), carrier,
                             Complexes(fft_size), Complexes(fft_size) });
}

OfdmSymbols::~OfdmSymbols() = default;

int OfdmSymbols::fft_size() const { return d_state->fft.size(); }

int OfdmSymbols::next_length() const { return d_state->prefixes[d_state->symbol] + fft_size(); }

void OfdmSymbols::transform(const cfloat* samples, int stride, cfloat* bins)
{
    State& s = *d_state;
    const int size = fft_size(), prefix = s.prefixes[s.symbol], half = size / 2;
    const auto take = [&](int from, int count, cfloat* to) {
        if (stride == 1)
            std::copy_n(samples + from, count, to);
        for (int n = 0; n < count && stride > 1; ++n)
            to[n] = *row_of(samples, from + n, stride);
    };
    take(prefix, size - s.early, s.in.data());
    take(prefix - s.early, s.early, s.in.data() + size - s.early);
    s.fft.forward(s.in, s.out);
    const cfloat factor(std::polar(1 / std::sqrt(size), 2 * pi * (s.cycles + s.carrier * prefix)));
    for (int k = 0; k < half; ++k)
        bins[k] = factor * s.out[size - half + k];
    for (int k = half; k < size; ++k)
        bins[k] = factor * s.out[k - half];
}

void OfdmSymbols::advance()
{
    State& s = *d_state;
    s.cycles = std::remainder(s.cycles + s.carrier * next_length(), 1.0);
    s.symbol = (s.symbol + 1) % s.prefixes.size();
}

} // namespace gr::ccm::dsp
