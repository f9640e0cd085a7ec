// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/archive.h>
#include <gnuradio/ccm/dsp/link.h>

namespace gr::ccm::dsp {

/*!
 * \brief Gives users whose footprints are apart the same pilot: the paper's user scheduling.
 *
 * Two users may share if, along some axis of the grid and in bins,
 *
 *     |centre₁ − centre₂| − half_width₁ − half_width₂ ≥ guard
 *
 * after each footprint is stretched by the way that its user goes within the latency. A user with
 * no known footprint (new, or lost) has a pilot alone, which is the paper's preamble. When there
 * are more groups than pilots, the groups take turns.
 */
class AdmaScheduler
{
public:
    /*!
     * \param guard_bins     users are regrouped once they could come closer than this
     * \param latency_frames from a footprint to the frame in which its schedule applies
     */
    AdmaScheduler(const Link& link, int pilots, float guard_bins, int latency_frames);

    //! Takes one footprint per user and returns each user's pilot, -1 for none.
    const std::vector<int>& update(const Footprint* footprints);
    void set_present(int user, bool present);
    void set_guard_bins(float guard_bins);
    //! Saves or restores what it remembers of earlier frames.
    void transfer(Archive& archive);

private:
    struct User {
        bool present = true;
        int preamble_frames = 0;
        Footprint footprint;
        std::array<float, 2> speed{ 0, 0 }; //!< bins per frame
        Footprint reach;                    //!< the footprint, grown by the way it may go
    };

    void follow(User& user, const Footprint& footprint) const;
    bool apart(int first, int second, float guard_bins) const;
    bool still_safe() const;
    int regroup(std::vector<int>& groups);

    Link d_link;
    int d_pilot_count;
    float d_guard_bins = 0;
    int d_latency_frames;
    std::vector<User> d_users;
    std::vector<int> d_groups, d_proposal, d_order, d_pilots;
    std::vector<bool> d_blocked;
    int d_group_count;
    int d_turn = 0;
};

} // namespace gr::ccm::dsp
