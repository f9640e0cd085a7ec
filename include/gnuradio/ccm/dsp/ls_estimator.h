// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/frame_format.h>
#include <gnuradio/ccm/dsp/link.h>

namespace gr::ccm::dsp {

//! Correlates each pilot, measures the noise in what is left, and follows each user's carrier
//! offset.
class LsEstimator
{
public:
    LsEstimator(const Link& link, const FrameFormat& format);
    ~LsEstimator();

    //! What frame synchronisation found. Without it there is no offset to correct.
    struct Arrival {
        std::int64_t sample = 0;
        double offset_hz = unknown;
    };

    /*!
     * \param users [user], with their pilots; noise power, offset and validity are written
     * \param ls    [user][antenna][subcarrier]; users of one pilot get the same
     */
    void process(Rows users, AntennaSamples<const cfloat> samples, Arrival arrival, cfloat* ls);

private:
    struct State;
    std::unique_ptr<State> d_state;
};

} // namespace gr::ccm::dsp
