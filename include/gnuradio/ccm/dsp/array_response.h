// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/types.h>
#include <vector>

namespace gr::ccm::dsp {

/*!
 * \brief What arrives at the array.
 *
 * Whatever else a response may come to depend on, such as the wave's polarisation or the range of
 * its source, belongs here, with a default that leaves a plane wave.
 */
struct Wave {
    Vec3 direction; //!< towards the source; of unit length, for a wave that exists
    double carrier_hz;
};

/*!
 * \brief The antennas, and what each makes of a wave. Estimator and simulator both ask here.
 *
 *     a_m = exp(+j 2π f/c · r_m · u)                                             eq. (2)
 *
 * for antenna m at r_m metres, and 0 if it is masked. The paper's a is this over √M, on a line.
 * Properties of an antenna, such as its slant or its pattern, belong in this class.
 */
class ArrayResponse
{
public:
    //! \param active one flag per antenna; empty means all
    explicit ArrayResponse(std::vector<Vec3> positions_m, std::vector<bool> active = {});

    int antennas() const { return int(d_positions_m.size()); }
    int active_antennas() const { return d_active_count; }
    bool active(int antenna) const { return d_active[antenna]; }
    const std::vector<Vec3>& positions_m() const { return d_positions_m; }

    //! The same array, with phases that are relative to one antenna.
    ArrayResponse relative_to(int antenna) const;

    //! In radians, not wrapped.
    double phase(int antenna, const Wave& wave) const;
    //! Writes [antenna].
    void respond(const Wave& wave, cfloat* response) const;
    void respond(const Wave& wave, std::complex<double>* response) const;

private:
    template <class Real>
    void fill(const Wave& wave, std::complex<Real>* response) const;

    std::vector<Vec3> d_positions_m;
    std::vector<bool> d_active;
    int d_active_count;
};

} // namespace gr::ccm::dsp
