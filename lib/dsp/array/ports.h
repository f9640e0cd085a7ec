// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "array/manifold.h"

#include <gnuradio/ccm/dsp/link.h>

namespace gr::ccm::dsp {

/*!
 * \brief Turns a row into parts that look like plane waves on antennas of one slant, and back.
 *
 *     R = Σ_c s_c (v_c v_cᴴ) ⊗ D (Σ_g p_g a_g a_gᴴ + white · I) Dᴴ
 *
 * a_g is the response of the link's sites. D holds the curvature of a wave from the row's focus.
 * v_c and s_c are the eigenvectors and eigenvalues of its covariance of the slants. The turn is
 * unitary, so noise stays white. With one slant, in the far field, it changes nothing.
 */
class Ports
{
public:
    //! \param sites the link's sites() or its places()
    //! \param downlink at that carrier, where a user's polarisation is less certain
    Ports(const Link& link, const Link& sites, bool downlink);

    int parts() const { return d_link.slants(); }
    int sites() const { return d_sites; }
    void turn_to(const RowInfo& row);
    //! s_c: the larger first, with a mean of 1.
    float share(int part) const { return d_shares[part]; }

    //! To [part][site].
    void split(const cfloat* row, cfloat* parts) const;
    //! A port that is masked, or whose site is, keeps what the \p row holds.
    void join(const cfloat* parts, cfloat* row) const;
    //! R x, with a \p manifold of the sites.
    void apply(Manifold& manifold, const float* pas, float white, const cfloat* x, cfloat* product);
    //! R itself.
    void covariance(Manifold& manifold, const float* pas, float white, linalg::View<cfloat> matrix);

private:
    const Link& d_link;
    const DirectionGrid& d_grid;
    const int d_sites;
    const bool d_downlink;
    bool d_focused = false;
    std::array<float, 2> d_shares{ 1, 1 };
    std::array<std::array<cfloat, 2>, 2> d_vectors{}; //!< [part][slant]
    Complexes d_curvature, d_parts, d_products, d_unit;
};

//! Sets a row's Stokes parameters from snapshots [snapshot][slant][site].
void measure_polarisation(const cfloat* snapshots,
                          int count,
                          const DirectionGrid& sites,
                          RowInfo& row);

} // namespace gr::ccm::dsp
