// SPDX-License-Identifier: GPL-3.0-or-later
#include "ports.h"

#include <gnuradio/ccm/ofdm_demodulator.h>

namespace gr::ccm {

namespace {

constexpr int buffered_values = 1 << 17;

gr::io_signature::sptr channel_signature(int channels, std::size_t length, bool vectors)
{
    return signature_of(vectors ? std::vector{ complex_port(channels * length) }
                                : std::vector(channels, complex_port(length)));
}

} // namespace

ofdm_demodulator::ofdm_demodulator(int channels,
                                   std::shared_ptr<dsp::OfdmSymbols> kernel,
                                   std::uint64_t start,
                                   bool vectors)
    : gr::block("ofdm_demodulator",
                channel_signature(channels, 1, vectors),
                channel_signature(channels, kernel->fft_size(), vectors)),
      d_kernel(std::move(kernel)),
      d_vectors(vectors),
      d_skipped(start),
      d_channels(channels)
{
    // No prefix is longer than its symbol, so the buffers before this hold any.
    set_relative_rate(1, 2 * d_kernel->fft_size());
    set_tag_propagation_policy(TPP_DONT);
    // With the usual few symbols in a buffer, the scheduler would take longer than the FFTs.
    set_min_output_buffer(
        std::max(buffered_values / d_kernel->fft_size() / (vectors ? channels : 1), 4));
}

bool ofdm_demodulator::stop()
{
    keep_buffer_sizes(*this);
    return true;
}

void ofdm_demodulator::forecast(int, gr_vector_int& required)
{
    std::fill(required.begin(), required.end(), d_skipped > 0 ? 1 : d_kernel->next_length());
}

int ofdm_demodulator::general_work(int noutput_items,
                                   gr_vector_int& available,
                                   gr_vector_const_void_star& inputs,
                                   gr_vector_void_star& outputs)
{
    const int count = *std::min_element(available.begin(), available.end());
    const int stride = point_at_antennas(inputs, d_vectors, d_channels);
    const std::ptrdiff_t size = d_kernel->fft_size();
    int taken = int(std::min<std::uint64_t>(d_skipped, count)), symbols = 0;
    d_skipped -= taken;
    for (; symbols < noutput_items && taken + d_kernel->next_length() <= count; ++symbols) {
        for (std::size_t m = 0; m < d_channels.size(); ++m)
            d_kernel->transform(d_channels[m] + std::ptrdiff_t(taken) * stride, stride,
                                static_cast<cfloat*>(outputs[d_vectors ? 0 : m]) +
                                    (symbols * stride + d_vectors * m) * size);
        taken += d_kernel->next_length();
        d_kernel->advance();
    }
    consume_each(taken);
    return symbols;
}

} // namespace gr::ccm
