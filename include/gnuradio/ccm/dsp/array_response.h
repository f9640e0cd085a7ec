// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/elements.h>
#include <vector>

namespace gr::ccm::dsp {

//! What arrives at the array. The defaults leave a plane wave that suits every slant.
struct Wave {
    Vec3 direction; //!< towards the source; of unit length, for a wave that exists
    double carrier_hz;
    double range_m = std::numeric_limits<double>::infinity(); //!< from the array's centre
    double slant_deg = unknown;                               //!< of its linear polarisation
};

/*!
 * \brief The antennas, and what each makes of a wave. Estimator and simulator both ask here.
 *
 *     a_m = exp(+j 2π f/c · r_m · u)                                             eq. (2)
 *
 * for antenna m at r_m metres, and 0 if it is masked. The paper's a is this over √M, on a line.
 * A source at a finite range adds the curvature of its wave front. The Elements multiply it by
 * their patterns, and by √2 cos of the angle between their slant and the wave's.
 */
class ArrayResponse
{
public:
    //! \param active one flag per antenna; empty means all
    explicit ArrayResponse(std::vector<Vec3> positions_m, std::vector<bool> active = {});
    ArrayResponse(std::vector<Vec3> positions_m, std::vector<bool> active, Elements elements);

    int antennas() const { return int(d_positions_m.size()); }
    int active_antennas() const { return d_active_count; }
    bool active(int antenna) const { return d_active[antenna]; }
    const std::vector<Vec3>& positions_m() const { return d_positions_m; }
    const Elements& elements() const { return d_elements; }
    //! From the centre to the farthest antenna.
    double radius_m() const;

    //! The same array, with phases that are relative to one antenna.
    ArrayResponse relative_to(int antenna) const;

    //! In radians, not wrapped.
    double phase(int antenna, const Wave& wave) const;
    //! What the wave's range adds to that phase.
    double curvature(int antenna, const Wave& wave) const;
    //! Writes [antenna].
    void respond(const Wave& wave, cfloat* response) const;
    void respond(const Wave& wave, std::complex<double>* response) const;

private:
    template <class Real>
    void fill(const Wave& wave, std::complex<Real>* response) const;

    std::vector<Vec3> d_positions_m;
    std::vector<bool> d_active;
    int d_active_count;
    Elements d_elements;
    Vec3 d_centre_m{};
};

} // namespace gr::ccm::dsp
