// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <string_view>
#include <vector>

namespace gr::ccm::dsp {

//! A row of the table of methods. Rows beyond these are reached through method_named().
enum class Method { adaptive, ic_pccm, sbem, cf_iccm, mc_iccm, cs, ls };

//! What is kept of an LS estimate before its PAS is estimated.
enum class Filter {
    none,
    window, //!< the κ neighbouring bins that hold the most energy: SBEM, eq. (25)
    pursuit //!< the bins that matching pursuit picks, in the downlink too
};

//! The downlink's training beams.
enum class Training {
    eigenvectors, //!< of the rebuilt covariance; both directions are then estimated by MMSE
    dft,          //!< the ν neighbouring DFT beams that hold the most of the PAS
    random
};

//! All that the stages know of a method. No stage asks for a method by name.
struct MethodTraits {
    enum Flag : unsigned {
        //! Its PAS gives the angles. It takes LS estimates, with no window, and can have a memory.
        locates_users = 1,
        //! It takes its whole window for the user, so no other user of the pilot may lie there.
        window_footprint = 2,
        //! By default it trains as many beams as there are antennas.
        all_beams = 4,
        //! Feedback that is far stronger than the PAS expects is accepted.
        trusts_feedback = 8,
        //! Its PAS depends on LinkConfig::pas_solver, or on LinkConfig::pas_shape.
        takes_pas_solver = 16,
        takes_pas_shape = 32
    };

    std::string_view name;  //!< in Python, in files and on the command line
    std::string_view label; //!< in Companion and in plots
    Filter filter;
    Training training;
    unsigned flags;

    constexpr bool has(Flag flag) const { return flags & flag; }
};

std::vector<Method> all_methods();
//! \throws std::invalid_argument if there is no such method
const MethodTraits& traits_of(Method method);
Method method_named(std::string_view name);

} // namespace gr::ccm::dsp
