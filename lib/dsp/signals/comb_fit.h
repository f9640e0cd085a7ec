// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "signals/channel_noise.h"
#include "signals/delay_windows.h"
#include "wideband/delay_search.h"

namespace gr::ccm::dsp {

/*!
 * \brief Fits paths to a comb of an OFDM grid, for all its users and pilot symbols together.
 *
 *     z_s(m, k) = y_s(m, k) / p_s(k) = Σ_p g_ps(m) exp(−j 2π k τ_p) + r_s(m, k)
 *
 * A strong user's paths then leave no side lobes on a weak one. A subcarrier on which the residual
 * r stands out, as with DC or a spur, is left out of the fit. The median of r over the delays is
 * the noise.
 */
class CombFit
{
public:
    CombFit(const GridDesign& grid, const CombDesign& comb, int channels);

    //! Which of the design's frames the next is.
    void set_frame(int index) { d_first_pilot = index * (d_weights.size() / grid.frames); }
    //! Takes z from a frame whose grid is off by \p shift bins. False if it is not finite.
    bool despread(SignalEstimator::Channels frame, int shift);
    //! The share of z's power that its strongest delay has.
    float peak_share();
    //! The power of the strongest path that a channel's first symbol has so many \p bins away.
    float power_beside(const cfloat* channel, int bins);
    void fit();
    //! frame += factor × the fitted paths, as they were received
    void add_fitted(const std::vector<cfloat*>& frame, float factor);

    //! Whether a path of this \p energy, over so many \p estimates of each channel, is no chance.
    bool stands_out(int path, float energy, int estimates) const;
    //! [segment][channel]
    const cfloat* gains(int path) const { return row_of(d_search.gains(), path, rows()); }
    float gain_noise(int path) const
    {
        return noise * d_search.noise_gain(path, int(paths.size()));
    }
    //! [channel][place], and zero where there is no pilot
    const cfloat* responses(int segment) const
    {
        return row_of(d_z.data(), segment, channels * size);
    }
    const cfloat* residual(int segment) const
    {
        return row_of(d_search.residual(), segment, channels * size);
    }
    //! A path's response on each place.
    void ramp(double delay, cfloat* out) const
    {
        phase_ramp(pi * delay * (size - 1), -2 * pi * delay, out, size);
    }
    //! The bin of a subcarrier, in the frame that was last despread.
    int bin_of(int subcarrier) const;

    const GridDesign& grid;
    const CombDesign& comb;
    const int channels, segments;
    const int step, size; //!< of the evenly spaced places that the subcarriers lie on
    std::vector<DelayWindows::Path> paths;
    DelayWindows windows;
    ChannelNoise spatial;
    float noise = 0;              //!< with the interference, in one value of z
    float interference_share = 0; //!< of that
    float spur_power = 0;         //!< that the side lobes of spurs leave in a value of z

private:
    int rows() const { return segments * channels; }
    void align_symbol(cfloat* symbol, const cfloat* sum);
    void profile(const cfloat* responses, int count);
    bool leave_out_outliers();
    float side_lobes() const;
    void add_missing_paths();
    void measure_noise();
    bool judge_paths();

    DelaySearch d_search;
    Fft d_fft;
    std::size_t d_first_pilot = 0;
    int d_shift = 0, d_left_out = 0;
    float d_rank = 1, d_freedom = 1, d_strongest = 0;
    Complexes d_weights, d_z, d_symbol, d_phases, d_ramp, d_padded, d_transform, d_taps,
        d_snapshots;
    Floats d_outliers, d_delays, d_profile, d_scratch;
    std::vector<char> d_sounded, d_used;
};

} // namespace gr::ccm::dsp
