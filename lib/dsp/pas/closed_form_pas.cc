// SPDX-License-Identifier: GPL-3.0-or-later
#include "pas/assumed_pas.h"
#include "pas/pas_method.h"

namespace gr::ccm::dsp {

/*!
 * \brief CF-iCCM: the assumed shape, with the direction cosine made linear about the mean angle.
 *
 *     sin(θ̄ + δ) ≈ sin θ̄ + δ cos θ̄
 *
 * That is the step which gives the paper's closed forms, eq. (6b) and (8b).
 */
class ClosedFormPas : public AssumedPas
{
public:
    explicit ClosedFormPas(PasTools& tools) : AssumedPas(tools.link(), even_quantiles()) {}

private:
    static std::vector<double> even_quantiles()
    {
        std::vector<double> quantiles;
        for (int i = 0; i < draws; ++i)
            quantiles.push_back((i + 0.5) / draws);
        return quantiles;
    }

    double cosine_at(double mean, double offset) const override
    {
        return std::sin(mean) + offset * std::cos(mean);
    }
};

CCM_PAS_METHOD(ClosedFormPas);

} // namespace gr::ccm::dsp
