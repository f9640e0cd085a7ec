// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/types.h>
#include <memory>
#include <vector>

namespace gr::ccm::dsp {

/*!
 * \brief Removes cyclic prefixes, and takes unitary DFTs with the carrier in the middle.
 *
 *     Y_l(k) = exp(+j 2π f₀ t_l) Σ_n y(t_l + n) exp(−j 2π k n / N) / √N
 *
 * Symbol l begins at sample t_l, after its prefix. The first factor undoes the phase that TS 38.211
 * §5.4 gives it, but for one that is common to a slot.
 */
class OfdmSymbols
{
public:
    /*!
     * \param prefixes the lengths that take turns
     * \param early    samples by which the DFT is taken back into the prefix
     * \param carrier  f₀, in cycles per sample
     */
    OfdmSymbols(int fft_size, std::vector<int> prefixes, int early, double carrier);
    ~OfdmSymbols();

    int fft_size() const;
    //! The samples of the next symbol, with its prefix.
    int next_length() const;
    //! One channel's next symbol, from samples that lie \p stride apart.
    void transform(const cfloat* samples, int stride, cfloat* bins);
    void advance();

private:
    struct State;
    std::unique_ptr<State> d_state;
};

} // namespace gr::ccm::dsp
