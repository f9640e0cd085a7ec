// SPDX-License-Identifier: GPL-3.0-or-later
#include "array/manifold.h"

namespace gr::ccm::dsp {

using linalg::view;

namespace {

//! Antennas on rows and columns, with gaps or not. A covariance depends on their lags alone.
class LatticeManifold : public Manifold
{
public:
    LatticeManifold(const DirectionGrid& grid, double carrier_ratio)
        : Manifold(grid),
          d_rows(grid.axis(0), carrier_ratio),
          d_columns(grid.axis(1), carrier_ratio),
          d_lags(d_rows.lags * d_columns.lags),
          d_half(d_columns.lags * d_rows.cells),
          d_zero_lag(d_rows.lags / 2 * d_columns.lags + d_columns.lags / 2)
    {
        for (int m = 0; m < d_antennas; ++m)
            if (grid.active(m))
                d_sites.push_back(
                    { m, grid.axis(0).lattice[m] * d_columns.lags + grid.axis(1).lattice[m],
                      grid.axis(0).lattice[m] * d_columns.count(true) + grid.axis(1).lattice[m] });
    }

    void scan(const cfloat* x, Complexes& spectrum) override
    {
        std::fill(d_lags.begin(), d_lags.end(), 0);
        for (const auto& site : d_sites)
            d_lags[site.place] += x[site.antenna];
        from_lags(spectrum, true);
    }

    void synthesise(const Complexes& spectrum, cfloat* x) override
    {
        to_lags(spectrum, true);
        std::fill_n(x, d_antennas, 0);
        for (const auto& site : d_sites)
            x[site.antenna] = d_lags[site.place];
    }

    void covariance(const float* pas, linalg::View<cfloat> matrix) override
    {
        std::copy_n(pas, d_cells, d_spectrum.begin());
        to_lags(d_spectrum, false);
        std::fill_n(matrix.data, d_antennas * d_antennas, 0);
        for (const auto& n : d_sites)
            for (const auto& m : d_sites)
                matrix(m.antenna, n.antenna) = lag(m.offset - n.offset);
    }

    void quadratic(linalg::Input<cfloat> matrix, float* response) override
    {
        std::fill(d_lags.begin(), d_lags.end(), 0);
        for (const auto& n : d_sites)
            for (const auto& m : d_sites)
                lag(m.offset - n.offset) += matrix(m.antenna, n.antenna);
        from_lags(d_spectrum, false);
        volk_32fc_deinterleave_real_32f(response, d_spectrum.data(), d_cells);
    }

private:
    struct Site {
        int antenna;
        int offset, place; //!< among the lags, and among the sites
    };

    //! exp(j ω lag), a row per cell of the axis and a column per lag.
    struct Table {
        Table(const GridAxis& axis, double carrier_ratio)
            : cells(axis.cells),
              lags(2 * axis.cells / axis.cells_per_bin - 1),
              entries(std::size_t(cells) * lags)
        {
            for (int index = 0; index < lags; ++index) {
                const double step = 2 * pi * carrier_ratio * (index - lags / 2) / cells;
                phase_ramp(-step * (cells / 2), step, row_of(entries.data(), index, cells), cells);
            }
            conjugates = entries;
            volk_32fc_conjugate_32fc(conjugates.data(), entries.data(), entries.size());
        }

        //! The \p sites are the lags from zero on.
        int count(bool sites) const { return sites ? (lags + 1) / 2 : lags; }
        auto of(Complexes& table, bool sites)
        {
            return view(row_of(table.data(), lags - count(sites), cells), cells, count(sites));
        }
        auto matrix(bool sites) { return of(entries, sites); }
        auto conjugate(bool sites) { return of(conjugates, sites); }

        int cells, lags;
        Complexes entries, conjugates;
    };

    cfloat& lag(int offset) { return d_lags[d_zero_lag + offset]; }
    auto lag_matrix(bool sites)
    {
        return view(d_lags.data(), d_columns.count(sites), d_rows.count(sites));
    }
    auto half(bool sites) { return view(d_half.data(), d_columns.count(sites), d_rows.cells); }

    void from_lags(Complexes& spectrum, bool sites)
    {
        linalg::times_adjoint(lag_matrix(sites), d_rows.matrix(sites), half(sites));
        linalg::multiply(d_columns.conjugate(sites), half(sites),
                         view(spectrum.data(), d_columns.cells, d_rows.cells));
    }

    void to_lags(const Complexes& spectrum, bool sites)
    {
        linalg::adjoint_times(d_columns.conjugate(sites),
                              view(spectrum.data(), d_columns.cells, d_rows.cells), half(sites));
        linalg::multiply(half(sites), d_rows.matrix(sites), lag_matrix(sites));
    }

    Table d_rows, d_columns;
    Complexes d_lags, d_half;
    int d_zero_lag;
    std::vector<Site> d_sites;
};

} // namespace

std::unique_ptr<Manifold> make_lattice_manifold(const DirectionGrid& grid, double carrier_ratio)
{
    return std::make_unique<LatticeManifold>(grid, carrier_ratio);
}

} // namespace gr::ccm::dsp
