// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/ofdm_symbols.h>
#include <gnuradio/ccm/frame_block.h>

namespace gr::ccm {

/*!
 * \brief Applies dsp::OfdmSymbols to several streams, after their first `start` samples.
 *
 * In: samples. Out: symbols of the FFT's size. With `vectors` all channels share one port on each
 * side.
 */
class ofdm_demodulator : public gr::block, public block_factory<ofdm_demodulator>
{
public:
    ofdm_demodulator(int channels,
                     std::shared_ptr<dsp::OfdmSymbols> kernel,
                     std::uint64_t start,
                     bool vectors);

    bool stop() override;
    void forecast(int noutput_items, gr_vector_int& required) override;
    int general_work(int noutput_items,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override;

private:
    const std::shared_ptr<dsp::OfdmSymbols> d_kernel;
    const bool d_vectors;
    std::uint64_t d_skipped;
    std::vector<const dsp::cfloat*> d_channels;
};

} // namespace gr::ccm
