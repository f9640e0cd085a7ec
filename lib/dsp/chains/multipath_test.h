// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "array/manifold.h"

namespace gr::ccm::dsp {

/*!
 * \brief Tests whether multipath could have given a channel whose phases fit no plane wave.
 *
 * Scattering disturbs magnitudes as much as phases, and a calibration that is stale leaves the
 * magnitudes equal. With the variances v_a of the relative magnitudes and v_p of the phase errors,
 *
 *     x = v_a / (v_a + v_p / (1 + 1.5 v_p))
 *
 * is near ½ in multipath, and about Beta((M − 1)/2, (M − 1 − angles)/2). Two rays and a curved
 * wave front have too few degrees of freedom for that law, and are fitted instead.
 */
class MultipathTest
{
public:
    explicit MultipathTest(const DirectionGrid& grid);

    //! The chance that multipath leaves the magnitudes as equal, beside this \p misfit of the
    //! phases.
    double chance(const cfloat* wave, float misfit) const;
    //! The variance of the magnitudes over their mean square.
    float unevenness(const cfloat* wave) const;
    //! Whether two rays or a curved front give the wave. Its phases have this \p variance.
    bool explains(const cfloat* wave, float variance, float tolerance);
    //! Whether two rays leave no more than this \p share of its power.
    bool is_two_rays(const cfloat* wave, float share);
    //! Whether no three neighbours' phases bend by more than the \p tolerance.
    bool is_smooth(const cfloat* wave, float tolerance) const;

private:
    void aim(const cfloat* wave, const cfloat* other_ray, cfloat* ray);

    const DirectionGrid& d_grid;
    std::unique_ptr<Manifold> d_manifold;
    std::vector<std::array<int, 3>> d_triples; //!< neighbours in a line, evenly spaced
    Complexes d_first, d_second, d_rest;
    Floats d_power, d_overlap;
};

} // namespace gr::ccm::dsp
