// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "pas/multiscale_pas.h"

namespace gr::ccm::dsp {

/*!
 * \brief Averages all flat sectors of a linear array by how well each explains the data.
 *
 * A sector of W cells with responses A has the covariance σ² (I + ρ A Aᴴ), ρ = S / (W σ²). Its log
 * likelihood over that of noise alone is, for each snapshot and with z = Aᴴ y,
 *
 *     (ρ / σ²) zᴴ (I + ρ AᴴA)⁻¹ z − ln det(I + ρ AᴴA)
 *
 * AᴴA is Toeplitz, so a lattice filter run along z gives this for every start and width at one ρ.
 * The prior is uniform in the start and in ln W. Wide sectors are tried at no more than four places
 * a bin, however many cells that has, and narrower ones only within the likely wider ones. It is
 * not in the paper.
 */
class SectorEvidence
{
public:
    explicit SectorEvidence(const DirectionGrid& grid);

    /*!
     * \param scans [snapshot][cell] beam outputs a_gᴴ y
     * \param rough_pas a rough PAS, which says where to look
     * \returns the log evidence, on the scale of MultiscalePas::log_likelihood; minus infinity
     *          if the rough_pas is too wide for one sector
     */
    double fit(const Snapshots& snapshots,
               const cfloat* scans,
               float signal_power,
               const float* rough_pas,
               const float* support,
               float* pas);

private:
    using Doubles = volk::vector<double>;
    struct Sequence {
        Doubles real, imag;
    };

    //! Sectors that share a power level. Their widths and starts count in strides of cells.
    struct Level {
        int stride, places, first_width, last_width;
    };

    CellRun search_range(const float* rough_pas,
                         const Snapshots& snapshots,
                         const float* support,
                         float* scratch) const;
    void predictors(const Level& level, double snr);
    void begin_scores(const Level& level, int snapshots);
    void score(const Level& level, const cfloat* scan, int first_cell, double gain);
    double best_score(const Level& level);
    double add_sectors(const Level& level, double best);
    CellRun add_density(const Level& level, int first_cell, double weight);
    void shape(CellRun range, float signal_power, float* pas) const;
    double* scores(int width) { return row_of(d_scores.data(), width - 1, d_capacity); }

    const DirectionGrid& d_grid;
    const int d_capacity;
    std::vector<cdouble> d_gram, d_reflections, d_forward_schur, d_backward_schur;
    Doubles d_errors, d_scores, d_running, d_best, d_heights, d_density;
    Sequence d_forward, d_backward;
};

} // namespace gr::ccm::dsp
