// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <gnuradio/ccm/dsp/types.h>
#include <numeric>
#include <vector>

namespace gr::ccm::dsp {

//! The users of one frame, sorted into the groups that share a pilot.
class PilotGroups
{
public:
    struct Members {
        const int* first;
        const int* last;

        const int* begin() const { return first; }
        const int* end() const { return last; }
        bool shared() const { return last - first > 1; }
    };

    explicit PilotGroups(int users) : d_users(users), d_starts(users + 1) {}

    //! Returns the number of groups. A user without a pilot is a group alone.
    int assign(Rows rows, int paths)
    {
        const auto pilot = [&](int user) { return rows.info[user * paths].pilot; };
        const auto end = d_users.begin() + rows.users;
        std::iota(d_users.begin(), end, 0);
        std::sort(d_users.begin(), end,
                  [&](int a, int b) { return std::pair(pilot(a), a) < std::pair(pilot(b), b); });
        int count = 0;
        for (int i = 0; i < rows.users; ++i)
            if (i == 0 || pilot(d_users[i]) < 0 || pilot(d_users[i]) != pilot(d_users[i - 1]))
                d_starts[count++] = i;
        d_starts[count] = rows.users;
        return count;
    }

    Members operator[](int group) const
    {
        return { d_users.data() + d_starts[group], d_users.data() + d_starts[group + 1] };
    }

private:
    std::vector<int> d_users, d_starts;
};

} // namespace gr::ccm::dsp
