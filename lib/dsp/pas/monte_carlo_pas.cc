// SPDX-License-Identifier: GPL-3.0-or-later
#include "pas/assumed_pas.h"
#include "pas/pas_method.h"

#include <random>

namespace gr::ccm::dsp {

//! MC-iCCM: the integrals of eq. (6a) and (8a) over the assumed shape, from seeded random angles.
class MonteCarloPas : public AssumedPas
{
public:
    explicit MonteCarloPas(PasTools& tools) : AssumedPas(tools.link(), random_quantiles()) {}

private:
    static std::vector<double> random_quantiles()
    {
        std::mt19937 generator;
        std::vector<double> quantiles;
        for (int i = 0; i < draws; ++i)
            quantiles.push_back((generator() + 0.5) * 0x1p-32);
        return quantiles;
    }

    double cosine_at(double mean, double offset) const override { return std::sin(mean + offset); }
};

CCM_PAS_METHOD(MonteCarloPas);

} // namespace gr::ccm::dsp
