// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/fft.h"
#include "core/linalg.h"

namespace gr::ccm::dsp {

/*!
 * \brief Fits [antenna][subcarrier] responses y with a few paths of free delay.
 *
 *     τ = argmax Σ_m |Σ_n r_m(n) exp(+j 2π n τ)|²
 *
 * for the residual r that the paths so far leave of y. Each round takes the residual's strongest
 * peaks from an FFT, and then moves all delays together by Gauss and Newton's method, with the
 * gains projected out. A path must exceed N σ² (M + √(2Mx) + 0.7x), which approximates the Gamma
 * distribution's quantile of tail probability exp(−x).
 */
class DelaySearch
{
public:
    DelaySearch(int antennas, int active_antennas, int subcarriers, int paths, int frames = 1);

    //! The responses are then so many frames of the same paths, one after the other.
    void set_frames(int frames);

    //! Leaves out the subcarriers that are not \p used, where the responses must be zero.
    void set_used(const std::vector<char>& used);
    int used_count() const { return d_used_count; }

    //! The noise power per subcarrier: the floor of the delay profile.
    float noise_floor(const cfloat* response);
    //! Returns the number of paths, at least one, and leaves their fit().
    int find(const cfloat* response, float noise_power, float* delays, int most = 1 << 30);
    //! Least-squares [path][antenna] gains. Returns the energy of what is left of the response.
    float fit(const cfloat* response, const float* delays, int count);
    //! The delay by which the response comes later than these paths, of these powers.
    double lateness(const cfloat* response, const float* delays, const float* powers, int count);

    struct Surroundings {
        float energy, dimensions; //!< of the residual at delays near the paths, and of its noise
        float floor, others;      //!< the power at the other delays, or NaN, and their dimensions
    };
    //! After fit(). Paths that were too faint or too close to be found lie near those that were.
    Surroundings surroundings(const float* delays, int count);

    const cfloat* gains() const { return d_gains.data(); }
    const cfloat* residual() const { return d_residual.data(); }
    //! A path's noise over the noise of one subcarrier, after fit().
    float noise_gain(int path, int count) const { return d_inverse[path * (count + 1)].real(); }
    //! The inner products of the paths' responses, after fit().
    linalg::Input<cfloat> overlaps(int count) const { return { d_products.data(), count, count }; }
    //! response += factor × the paths of the last fit(), with these gains
    void add_paths(const cfloat* gains, int count, float factor, cfloat* response);
    //! Makes the response later by \p delay.
    void shift(double delay, cfloat* response);

private:
    float floor_of(const cfloat* response);
    float noise_bound(const cfloat* response);
    void profile(const cfloat* response);
    void ramp(double delay, cfloat* out) const;
    //! Returns the energy that the paths explain. With \p slopes it prepares a step().
    float project(const cfloat* response, const float* delays, int count, bool slopes);
    //! Returns by how much the step is expected to raise that energy.
    float step(float* delays, int count);
    int add_peaks(double threshold, float* delays, int count, int most);
    int size() const { return d_antennas * d_subcarriers; }
    double room_for(double delay, const float* delays, int count, int skipped) const;

    const int d_frame_antennas, d_frame_active, d_subcarriers, d_paths;
    int d_antennas, d_active;
    Fft d_fft;
    Complexes d_padded, d_transform, d_residual, d_ramps, d_gains, d_gram, d_inverse, d_matched,
        d_ramp;
    Floats d_profile, d_taper, d_weights, d_delays;
    Complexes d_left, d_products, d_coupling, d_overlaps;
    Floats d_curvature, d_steps, d_trial;
    std::vector<char> d_used;
    std::vector<int> d_near; //!< places of the profile, from a path's, that it is hard to tell from
    int d_used_count = 0, d_extent = 0; //!< from the first that is used to the last
};

} // namespace gr::ccm::dsp
