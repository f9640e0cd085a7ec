// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/vectors.h"

#include <gnuradio/ccm/dsp/link.h>

namespace gr::ccm::dsp {

//! The PAS that CF-iCCM and MC-iCCM assume over an angle interval, whatever the data show in it.
class AssumedPas
{
public:
    explicit AssumedPas(const Link& link);

    //! Not normalised.
    void fill(const Footprint& interval, float* pas);

private:
    void fill_axis(const GridAxis& axis, double centre, double half_width, Floats& profile) const;

    const Link& d_link;
    std::vector<double> d_offsets; //!< draws of the assumed shape, from -1 to 1
    std::array<Floats, 2> d_profiles;
};

} // namespace gr::ccm::dsp
