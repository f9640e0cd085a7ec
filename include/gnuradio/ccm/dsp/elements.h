// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/types.h>
#include <memory>
#include <vector>

namespace gr::ccm::dsp {

//! What each antenna was measured to make of plane waves, coupling included. All axes ascend.
struct ResponseTable {
    std::vector<double> carriers_hz, azimuths_deg, elevations_deg;
    //! [carrier][azimuth][elevation][antenna], over the response of ideal antennas in their places
    std::vector<cfloat> gains;

    //! Linear between its directions, from the nearest carrier. Beyond its edges those hold.
    void multiply(const Vec3& direction, double carrier_hz, std::complex<double>* response) const;
};

//! What tells antennas apart, besides their places. Each member may be empty.
struct Elements {
    std::vector<double> slants_deg; //!< from the vertical
    std::vector<Vec3> facings;      //!< of the elements of TR 38.901
    std::shared_ptr<const ResponseTable> table;

    //! \throws std::invalid_argument unless each member suits so many antennas
    void check(int antennas) const;
    //! Whether the antennas' gains differ by more than their places explain.
    bool differ() const;
    //! Those of some antennas.
    Elements of(const std::vector<int>& antennas) const;
};

/*!
 * \brief The field of the element of 3GPP TR 38.901, table 7.3-1, over that on its boresight.
 *
 *     20 log₁₀ g = −min(12 (φ / 65°)² + 12 (θ / 65°)², 30)
 *
 * at an azimuth φ and an elevation θ from its \p facing.
 */
double tr38901_gain(const Vec3& facing, const Vec3& direction);

} // namespace gr::ccm::dsp
