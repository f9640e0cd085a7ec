// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/types.h>
#include <memory>

namespace gr::ccm::dsp {

/*!
 * \brief One frame's least-squares (LS) estimates, which is what every kind of pilot becomes.
 *
 * A narrowband frame has one subcarrier. All frames of a stream have the same subcarriers, so a
 * stage is given their indices when it is made.
 */
struct LsFrame {
    Rows users;              //!< each user's pilot, noise and validity
    const cfloat* values;    //!< [user][antenna][subcarrier]
    double time_s = unknown; //!< at which the pilots were received
};

namespace learnt {
class UserModels;
}

//! What stages have learnt of the users from earlier frames. The stages of one chain share it.
using SharedUserModels = std::shared_ptr<learnt::UserModels>;

} // namespace gr::ccm::dsp
