// SPDX-License-Identifier: GPL-3.0-or-later
#include "array/grid_maps.h"
#include "core/require.h"

#include <gnuradio/ccm/dsp/adma_scheduler.h>
#include <numeric>

namespace gr::ccm::dsp {

namespace {
// Empirical: see docs/method.md#constants.
//! Groups are formed with this much more room than they need, so that they last.
constexpr float hysteresis_bins = 0.75f;
//! The newest frame's share in a user's speed.
constexpr float speed_smoothing = 0.2f;
} // namespace

AdmaScheduler::AdmaScheduler(const Link& link, int pilots, float guard_bins, int latency_frames)
    : d_link(link),
      d_pilot_count(pilots),
      d_latency_frames(latency_frames),
      d_users(link.users()),
      d_groups(link.users()),
      d_proposal(link.users()),
      d_order(link.users()),
      d_pilots(link.users()),
      d_blocked(link.users()),
      d_group_count(link.users())
{
    require_range("pilots", pilots, 1, max_users);
    require_range("latency_frames", latency_frames, 1, 1000);
    set_guard_bins(guard_bins);
    std::iota(d_groups.begin(), d_groups.end(), 0);
}

void AdmaScheduler::set_guard_bins(float guard_bins)
{
    require_range("guard_bins", guard_bins, 0, 1e6);
    d_guard_bins = guard_bins;
}

void AdmaScheduler::set_present(int user, bool present)
{
    require_range("user", user, 0, d_link.users() - 1);
    User& entry = d_users[user];
    // Where the user was before it left says nothing: it starts with a pilot alone.
    if (present && !entry.present)
        entry.preamble_frames = d_latency_frames + 1;
    entry.present = present;
}

void AdmaScheduler::follow(User& user, const Footprint& footprint) const
{
    const bool followed = user.footprint.known() && footprint.known();
    user.reach = footprint;
    for (int i = 0; i < 2; ++i) {
        const float moved =
            bin_offset(d_link.grid().axis(i), user.footprint.centre[i], footprint.centre[i]);
        user.speed[i] = followed ? user.speed[i] + speed_smoothing * (moved - user.speed[i]) : 0;
        const float way = user.speed[i] * float(d_latency_frames + 1);
        user.reach.centre[i] += way / 2;
        user.reach.half_width[i] += std::abs(way) / 2;
    }
    user.footprint = footprint;
}

bool AdmaScheduler::apart(int first, int second, float guard_bins) const
{
    const Footprint &a = d_users[first].reach, &b = d_users[second].reach;
    return a.known() && b.known() && gap_between(d_link.grid(), a, b) >= guard_bins;
}

bool AdmaScheduler::still_safe() const
{
    for (int user = 0; user < d_link.users(); ++user) {
        if (d_users[user].present != (d_groups[user] >= 0))
            return false;
        for (int other = 0; other < user && d_groups[user] >= 0; ++other)
            if (d_groups[other] == d_groups[user] && !apart(user, other, d_guard_bins))
                return false;
    }
    return true;
}

//! Colouring in the order of the lower edges, which needs the fewest groups for intervals.
int AdmaScheduler::regroup(std::vector<int>& groups)
{
    const auto edge = [&](int user) {
        return std::pair(d_users[user].reach.centre[1] - d_users[user].reach.half_width[1], user);
    };
    std::iota(d_order.begin(), d_order.end(), 0);
    std::sort(d_order.begin(), d_order.end(), [&](int a, int b) { return edge(a) < edge(b); });
    std::fill(groups.begin(), groups.end(), -1);
    int count = 0;
    for (const int user : d_order) {
        if (!d_users[user].present)
            continue;
        std::fill(d_blocked.begin(), d_blocked.end(), false);
        for (int other = 0; other < d_link.users(); ++other)
            if (groups[other] >= 0 && !apart(user, other, d_guard_bins + hysteresis_bins))
                d_blocked[groups[other]] = true;
        groups[user] =
            int(std::find(d_blocked.begin(), d_blocked.end(), false) - d_blocked.begin());
        count = std::max(count, groups[user] + 1);
    }
    return count;
}

const std::vector<int>& AdmaScheduler::update(const Footprint* footprints)
{
    for (int index = 0; index < d_link.users(); ++index) {
        User& user = d_users[index];
        follow(user, user.preamble_frames > 0 ? Footprint{} : footprints[index]);
        user.preamble_frames = std::max(user.preamble_frames - 1, 0);
    }
    const int count = regroup(d_proposal);
    if (count < d_group_count || !still_safe()) {
        d_groups.swap(d_proposal);
        d_group_count = count;
    }
    d_turn = d_group_count > d_pilot_count ? (d_turn + d_pilot_count) % d_group_count : 0;
    for (int user = 0; user < d_link.users(); ++user) {
        const int place = d_groups[user] < 0
                              ? d_pilot_count
                              : (d_groups[user] - d_turn + d_group_count) % d_group_count;
        d_pilots[user] = place < d_pilot_count ? place : -1;
    }
    return d_pilots;
}

void AdmaScheduler::transfer(Archive& archive)
{
    archive(d_guard_bins, d_users, d_groups, d_group_count, d_turn);
}

} // namespace gr::ccm::dsp
