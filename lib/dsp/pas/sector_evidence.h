// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "pas/multiscale_pas.h"

namespace gr::ccm::dsp {

/*!
 * \brief Averages all flat sectors of a linear array by how well each explains the data.
 *
 * The Gram matrix of neighbouring cells is Toeplitz, so a lattice filter run along the beam
 * outputs gives the exact Gaussian likelihood of every start and width at one power level.
 */
class SectorEvidence
{
public:
    explicit SectorEvidence(const DirectionGrid& grid);

    /*!
     * \param scans [snapshot][cell] beam outputs a_gᴴ y
     * \param guide a rough PAS, which says where to look
     * \returns the log evidence, on the scale of MultiscalePas::log_likelihood; minus infinity
     *          if the guide is too wide for one sector
     */
    double fit(const Snapshots& snapshots,
               const cfloat* scans,
               float signal_power,
               const float* guide,
               const float* support,
               float* pas);

private:
    using Doubles = volk::vector<double>;
    struct Sequence {
        Doubles real, imag;
    };

    CellRun
    search_range(const float* guide, float noise_power, const float* support, float* scratch) const;
    void predictors(double level, int orders);
    void score(const cfloat* scan, CellRun range, double gain, int first_width, int last_width);
    double average(CellRun range, float signal_power, float* pas);
    double* scores(int width) { return row_of(d_scores.data(), width - 1, d_capacity); }

    const DirectionGrid& d_grid;
    const int d_capacity;
    std::vector<cdouble> d_gram, d_reflections, d_forward_schur, d_backward_schur;
    Doubles d_errors, d_scores, d_running, d_best, d_steps;
    Sequence d_forward, d_backward;
};

} // namespace gr::ccm::dsp
