// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/link.h>

namespace gr::ccm::dsp {

//! Rebuilds downlink channels from what users heard of the training. SBEM, LS and CS use their own
//! rule.
class DownlinkMmse
{
public:
    explicit DownlinkMmse(const Link& link);
    ~DownlinkMmse();

    struct Training {
        const float* pas;         //!< [row][cell]
        const cfloat* beams;      //!< [user][beam][antenna]
        const float* eigenvalues; //!< [user][beam]
    };

    /*!
     * \param users    [user], as the beamformer gave them; the predicted NMSE is written
     * \param feedback [user][beam]: the beams summed over the pilot's users, times h, plus noise
     * \param noise_power [user] of one feedback value; NaN marks feedback that did not come
     * \param estimate [user][antenna]
     */
    void process(Rows users,
                 const Training& training,
                 const cfloat* feedback,
                 const float* noise_power,
                 cfloat* estimate);

private:
    struct State;
    std::unique_ptr<State> d_state;
};

//! Adds a user's counted beams to \p sum, [beam][antenna]: what is sent for the user's pilot.
void add_trained_beams(const RowInfo& user, const cfloat* beams, int antennas, cfloat* sum);

} // namespace gr::ccm::dsp
