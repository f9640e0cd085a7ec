// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/array_response.h>
#include <vector>

namespace gr::ccm::dsp {

//! A place on the grid in cells, as (row, column). It need not be whole.
using GridPoint = std::array<double, 2>;

struct GridAxis {
    int cells = 1;
    int cells_per_bin = 1; //!< a bin is the array's resolution: one DFT bin of a ULA
    double step = 0;       //!< in direction cosine, or radians on a spherical grid
    bool periodic = false; //!< the two ends are neighbours
    Vec3 unit{};
    double pitch_m = 0;       //!< antenna spacing, on a lattice
    std::vector<int> lattice; //!< each antenna's index, on a lattice

    double bins() const { return double(cells) / cells_per_bin; }
    double coordinate(double cell) const { return (cell - cells / 2) * step; }
    int wrap(int cell) const { return (cell % cells + cells) % cells; }
};

/*!
 * \brief The directions on which a power angular spectrum (PAS) is sampled: the θ_l of eq. (11).
 *
 * A linear array gets one row that is uniform in direction cosine, a planar array rows and
 * columns of cosines, and any other array rows of elevation and columns of azimuth. A bin is
 * λ / aperture wide. It has at least four cells on a lattice or a line and three elsewhere, so that
 * a wave between two cells loses under 0.5 dB per axis.
 */
class DirectionGrid
{
public:
    enum class Layout { uniform_line, lattice, irregular };

    //! \param active one flag per antenna; a masked antenna has no response
    DirectionGrid(std::vector<Vec3> positions_m, std::vector<bool> active, double carrier_hz);
    DirectionGrid(const ArrayResponse& array, double carrier_hz);

    //! With phases that are relative to antenna 0.
    const ArrayResponse& array() const { return d_array; }
    Layout layout() const { return d_layout; }
    bool spherical() const { return d_spherical; }
    bool linear() const { return d_axes[0].cells == 1; }
    //! Whether its rows are elevations and its columns azimuths, more or less.
    bool upright() const { return !linear() && (d_spherical || d_axes[0].unit[2] > 0.7); }
    //! Whether directions that are whole bins apart have orthogonal responses.
    bool orthogonal_bins() const { return d_orthogonal_bins; }

    const GridAxis& axis(int index) const { return d_axes[index]; }
    int cells() const { return d_axes[0].cells * d_axes[1].cells; }
    int cells_per_bin() const { return d_axes[0].cells_per_bin * d_axes[1].cells_per_bin; }
    int antennas() const { return d_array.antennas(); }
    int active_antennas() const { return d_array.active_antennas(); }
    bool active(int antenna) const { return d_array.active(antenna); }
    //! Prior weight of each cell, at most 1, and 0 where no real direction lies.
    const std::vector<float>& weights() const { return d_weights; }

    GridPoint point(int cell) const;
    int shifted(int cell, int rows, int columns) const;
    //! The wave's direction. It is longer than 1 outside the visible region.
    Vec3 direction(GridPoint point) const;
    //! Azimuth and elevation. Of directions that look alike, the one in front of the array.
    std::array<double, 2> angles_deg(GridPoint point) const;
    //! The array's response at \p carrier_ratio times the grid's carrier. A gain that all
    //! antennas have at the grid's carrier is left to the PAS.
    void steering(GridPoint point, double carrier_ratio, cfloat* response) const;
    //! An antenna's phase in radians, relative to antenna 0, at the grid's carrier.
    double phase(int antenna, const Vec3& direction) const;

private:
    void lay_flat(const std::vector<Vec3>& span);
    void lay_sphere();
    void set_weights();

    ArrayResponse d_array;
    double d_carrier_hz, d_wavelength_m;
    Layout d_layout = Layout::irregular;
    bool d_spherical = false;
    bool d_orthogonal_bins = false;
    std::array<GridAxis, 2> d_axes;
    Vec3 d_normal{};
    std::vector<float> d_weights;
};

} // namespace gr::ccm::dsp
