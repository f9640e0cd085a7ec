// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/link.h>

namespace gr::ccm::dsp {

/*!
 * \brief Puts single antennas in the place of the weakest training beams.
 *
 * Eigen-beams show only what changes slowly across the array. Feedback on single antennas shows
 * each transmit chain. They are neighbours, whose channels are alike, and others in every frame.
 */
class AntennaProbes
{
public:
    explicit AntennaProbes(const Link& link);

    //! Follows Beamformer::process(), and takes its arguments.
    void insert(std::uint64_t frame,
                int count,
                Rows users,
                const float* pas,
                cfloat* beams,
                float* eigenvalues);

private:
    void choose(std::uint64_t frame, int count);

    const Link d_link;
    std::vector<std::pair<double, int>> d_antennas; //!< the active ones, the chosen first
};

} // namespace gr::ccm::dsp
