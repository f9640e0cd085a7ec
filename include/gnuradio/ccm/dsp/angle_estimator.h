// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/archive.h>
#include <gnuradio/ccm/dsp/link.h>

namespace gr::ccm::dsp {

/*!
 * \brief Finds each user's window of κ bins by spatial rotation, and the strongest direction.
 *
 * Users who share a pilot are first separated by where they were in earlier frames. A row
 * without a noise power gets the power that lies outside its window.
 */
class AngleEstimator
{
public:
    explicit AngleEstimator(const Link& link);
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
