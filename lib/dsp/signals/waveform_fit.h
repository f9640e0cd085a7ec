// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "chains/shift_test.h"
#include "signals/channel_noise.h"
#include "signals/clock_slip.h"

#include <optional>

namespace gr::ccm::dsp {

/*!
 * \brief Fits a filter x of T taps and a DC offset c to the samples y of a known waveform s.
 *
 *     y(i) exp(−j 2π f i) = Σ_j s(i + j) x(j) + c exp(−j 2π f i) + e(i),    0 ≤ i ≤ N − T
 *
 * Only samples that the waveform alone reaches are fitted, since data may surround it. A quarter of
 * the taps come before the strongest path. The residual e, within the band, gives the noise and the
 * interference, and its correlation with s gives the echoes beyond the taps.
 */
class WaveformFit
{
public:
    WaveformFit(const WaveformDesign& design, int channels);

    //! Moves the \p match to its strongest path, within \p count samples.
    void centre(SignalEstimator::Channels channels, int count, WaveformMatch& match);
    //! After centre().
    void fit(SignalEstimator::Channels channels, const WaveformMatch& match, Measurement& found);
    //! Each channel's gain on the strongest path, after centre().
    const Complexes& strongest_path() const { return d_path; }

private:
    //! Of a channel; or of the DC offset, which comes after the last.
    cfloat* window(int index) { return row_of(d_windows.data(), index, d_rows); }
    void correlate(SignalEstimator::Channels channels, const WaveformMatch& match);
    void subtract_fit(int index);
    void remove_dc(cfloat* response);
    float measure_residual();
    void sum_in_groups(int channel, const cfloat* reference, Complexes& sums);
    void inspect_offsets(Measurement& found);
    void inspect_delays(bool beyond_taps, Measurement& found);

    const WaveformDesign& d_design;
    const int d_channels, d_length, d_taps, d_values, d_rows, d_first, d_group;
    const double d_lobe;
    Fft d_fft;
    ClockSlip d_slip;
    ChannelNoise d_noise;
    ShiftTest d_offsets, d_delays;
    std::optional<ShiftTest> d_long_delays; //!< made when first needed
    std::vector<int> d_band;
    double d_freedom = 0, d_centre = 0, d_spectrum_slip = unknown;
    float d_power = 0;
    const cfloat* d_reference = nullptr;
    Complexes d_in, d_out, d_spectrum, d_windows, d_crossed, d_lags, d_filters;
    Complexes d_response, d_path, d_residual, d_sequences, d_against_fit, d_against_waveform;
    Floats d_profile, d_levels;
};

} // namespace gr::ccm::dsp
