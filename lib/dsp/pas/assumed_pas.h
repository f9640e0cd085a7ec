// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "pas/pas_estimator.h"

namespace gr::ccm::dsp {

/*!
 * \brief A PAS of a given shape over the angle interval θ̄ ± Δ, whatever the data show in it.
 *
 *     uniform      S(θ) ∝ 1                                                      eq. (6a)
 *     Laplacian    S(θ) ∝ exp(−√2 |θ − θ̄| / Δ)                                   eq. (7)
 *
 * Angles θ_i = θ̄ + Δ F⁻¹(q_i), for quantiles q_i of the shape's distribution F, each give their
 * share to the two nearest cells. On a plane the PAS is the product of one such profile per axis.
 */
class AssumedPas : public PasEstimator
{
public:
    float estimate(const Observation& observation, float* pas) override;

protected:
    //! Enough for about 15 angles in a cell of the paper's window of 16 bins.
    static constexpr int draws = 1000;

    AssumedPas(const Link& link, const std::vector<double>& quantiles);

    //! The direction cosine of the angle \p mean + \p offset, in radians.
    virtual double cosine_at(double mean, double offset) const = 0;

private:
    void fill_axis(const GridAxis& axis, double centre, double half_width, Floats& profile) const;

    const Link& d_link;
    std::vector<double> d_offsets; //!< F⁻¹(q_i), from -1 to 1
    std::array<Floats, 2> d_profiles;
};

} // namespace gr::ccm::dsp
