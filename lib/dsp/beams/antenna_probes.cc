// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/vectors.h"

#include <gnuradio/ccm/dsp/antenna_probes.h>
#include <gnuradio/ccm/dsp/randomness.h>

namespace gr::ccm::dsp {

AntennaProbes::AntennaProbes(const Link& link) : d_link(link)
{
    for (int m = 0; m < link.antennas(); ++m)
        if (link.config().active[m])
            d_antennas.emplace_back(0, m);
}

void AntennaProbes::choose(std::uint64_t frame, int count)
{
    Randomness chance(0, 0, frame);
    const auto& positions = d_link.config().positions_m;
    const Vec3& centre =
        positions[d_antennas[int(chance.uniform() * double(d_antennas.size()))].second];
    // Farther antennas have their turn too, so that errors do not add up along the array.
    for (auto& [distance, m] : d_antennas)
        distance = std::hypot(positions[m][0] - centre[0], positions[m][1] - centre[1],
                              positions[m][2] - centre[2]) *
                   std::exp2(3 * chance.uniform());
    std::partial_sort(d_antennas.begin(), d_antennas.begin() + count, d_antennas.end());
}

void AntennaProbes::insert(
    std::uint64_t frame, int count, Rows users, const float* pas, cfloat* beams, float* eigenvalues)
{
    const int antennas = d_link.antennas(), slots = d_link.beams(),
              cells = d_link.paths() * d_link.cells();
    choose(frame, count);
    for (int user = 0; user < users.users; ++user) {
        RowInfo& info = users.info[user];
        if (!info.valid)
            continue;
        const auto senders =
            std::count_if(users.info, users.info + users.users, [&](const RowInfo& other) {
                return other.valid && other.pilot == info.pilot;
            });
        info.beam_count = slots;
        info.probe_count = count;
        for (int i = 0; i < count; ++i) {
            const int slot = (user + 1) * slots - count + i;
            std::fill_n(row_of(beams, slot, antennas), antennas, 0);
            row_of(beams, slot, antennas)[d_antennas[i].second] = 1 / float(senders);
            eigenvalues[slot] = sum(row_of(pas, user, cells), cells) + info.white_power;
        }
    }
}

} // namespace gr::ccm::dsp
