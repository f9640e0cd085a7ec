// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/archive.h>
#include <gnuradio/ccm/dsp/link.h>
#include <gnuradio/ccm/dsp/ls_frame.h>

namespace gr::ccm::dsp {

/*!
 * \brief Finds each user's window of κ bins by spatial rotation, and the strongest direction.
 *
 *     (ψ, Q) = argmax ‖[F Φ(ψ) y]_Q‖²                                          eq. (20)
 *     cos θ = (ψ − 2πq/M) / χ,    χ = 2π d/λ                                   eq. (21)
 *
 * F is the DFT, Φ(ψ) = diag(e^{jmψ}), and θ = 90° + azimuth. Unlike in the paper, the bins q of Q
 * are neighbours, and ψ is divided by χ. On other arrays, bins are directions one resolution apart.
 *
 * Users who share a pilot are first separated by where they were in earlier frames.
 */
class AngleEstimator
{
public:
    explicit AngleEstimator(const Link& link, SharedUserModels models = {});
    ~AngleEstimator();

    /*!
     * \param ls        [row][antenna] LS estimate of each row's pilot
     * \param bearings  [row]
     * \param separated [row][antenna] \p ls without the other users of the pilot
     */
    void process(Rows rows, const cfloat* ls, Bearing* bearings, cfloat* separated);
    const std::vector<Footprint>& footprints() const;
    //! Saves or restores what it remembers of earlier frames.
    void transfer(Archive& archive);

private:
    struct State;
    std::unique_ptr<State> d_state;
};

} // namespace gr::ccm::dsp
