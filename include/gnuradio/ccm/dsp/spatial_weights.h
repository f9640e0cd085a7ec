// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/types.h>
#include <string>
#include <vector>

namespace gr::ccm::dsp {

/*!
 * \brief The weights that part several users, at one frequency. For channels H [user][antenna]:
 *
 *     V = (H* Hᵀ + α I)⁻¹ H*
 *
 * | method    | to combine                  | to precode                 |
 * | --------- | --------------------------- | -------------------------- |
 * | mr        | V = H*                      | the same                   |
 * | zf        | α = 0                       | the same                   |
 * | mmse, rzf | α = σ² + Σ e_k              | α = Σ (σ² + e_k)           |
 *
 * e_k is the error of user k's estimate, per antenna. A combiner's rows have a gain of 1 for their
 * own user. A precoder's have equal powers, which sum to 1, or put at most 1/M on any antenna.
 */
class SpatialWeights
{
public:
    enum class Use { combine, precode, precode_per_antenna };

    //! A user has less than this share of its power beside the others' channels.
    static constexpr float inseparable_share = 0.01f;

    //! \throws std::invalid_argument for another \p method
    SpatialWeights(int users, int antennas, const std::string& method, Use use);

    /*!
     * A user whose channel is zero or not finite gets no weights, and does no harm.
     * \param weights [user][antenna]
     */
    void
    compute(const cfloat* channels, float noise_power, const float* error_powers, cfloat* weights);
    //! Of the last compute().
    bool is_inseparable(int user) const { return d_inseparable[user]; }

private:
    void invert(int count, float loading);
    void limit_power(int count, cfloat* weights) const;

    const int d_users, d_antennas;
    const bool d_matched, d_regularised;
    const Use d_use;
    std::vector<int> d_served;
    std::vector<char> d_inseparable;
    std::vector<float> d_powers;
    std::vector<cfloat> d_units, d_gram, d_factor, d_inverse, d_solved;
};

/*!
 * out_k(n) = Σ_m w_km in_m(n), for \p count items of \p bins values. \p weights are [k][m][bin].
 */
void apply_weights(const cfloat* weights,
                   const std::vector<const cfloat*>& inputs,
                   const std::vector<cfloat*>& outputs,
                   int bins,
                   int count);

//! The [antenna] direction that holds most of an [antenna][subcarrier] response, at its power.
void dominant_channel(const cfloat* response, int antennas, int subcarriers, cfloat* channel);

} // namespace gr::ccm::dsp
