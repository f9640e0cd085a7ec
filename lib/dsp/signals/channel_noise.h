// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/linalg.h"
#include "signals/signal_estimator.h"

namespace gr::ccm::dsp {

//! What the largest eigenvalue of the sample covariance of unit noise stays below.
double noise_edge(int channels, double snapshots, double widths);

/*!
 * \brief What K snapshots x of the channels hold, from their Gram matrix G = Σ x xᴴ.
 *
 *     1 / rank = ‖G‖² / (tr G)² − 1 / K
 *
 * Up to three eigenvalues that exceed the noise_edge() of the others are interference.
 */
class ChannelNoise
{
public:
    explicit ChannelNoise(int channels);

    void clear() { std::fill(d_gram.begin(), d_gram.end(), 0); }
    //! \p snapshots has a column for each channel.
    void add(linalg::Input<cfloat> snapshots);
    //! The transpose of G.
    linalg::View<cfloat> gram() { return { d_gram.data(), d_channels, d_channels }; }
    float trace() const;
    //! The number of channels with independent noise that would scatter as much.
    float rank(double snapshots) const;
    //! The share of the power that comes from directions.
    float interference_share(double snapshots);

    /*!
     * Marks the channels whose \p count samples are another's, or whose snapshots are a multiple of
     * another's while the rest are independent. A simulation without noise can give the former, so
     * it is certain only if the snapshots are known to \p hold_noise.
     */
    void mark_copies(SignalEstimator::Channels channels,
                     std::ptrdiff_t first,
                     int count,
                     bool hold_noise,
                     Measurement& found);

private:
    bool are_independent(const std::vector<int>& channels);

    const int d_channels;
    Complexes d_gram, d_scratch;
    Floats d_powers;
    std::vector<int> d_distinct;
};

//! Marks the channels whose \p powers, each with this \p noise, are 30 dB below the median.
void mark_silent(const Floats& powers, float noise, Measurement& found);

//! A chain's floor for a ChainMonitor, if its \p energy has enough \p freedom to show a step.
inline float noise_floor(float energy, double freedom)
{
    return freedom >= 120 ? energy / float(freedom) : unknown;
}

//! Of \p count values, which it reorders.
inline float median_of(float* values, int count)
{
    std::nth_element(values, values + count / 2, values + count);
    return values[count / 2];
}

} // namespace gr::ccm::dsp
