// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/wideband/subcarrier_grid.h"
#include "ports.h"

#include <gnuradio/ccm/path_resolver.h>

namespace gr::ccm {

path_resolver::path_resolver(const dsp::Link& link, int count)
    : path_resolver(link, dsp::in_order(count))
{
}

path_resolver::path_resolver(const dsp::Link& link, const std::vector<int>& indices)
    : frame_block("path_resolver",
                  { { response_port(link, int(indices.size())) },
                    { channel_port(link), float_port(link.rows()), optional(earlier_port(link)) },
                    link.users() }),
      d_kernel(link, indices),
      d_rows(link.rows())
{
}

bool path_resolver::check_topology(int, int outputs)
{
    d_remembers = outputs > 2;
    return true;
}

frame_block::outcome path_resolver::process(frame_info& info, const frame_data& data)
{
    d_kernel.resolve({ info.rows.data(), int(info.rows.size()) }, data.in<cfloat>(0), d_rows.data(),
                     data.out<cfloat>(0), data.out<float>(1),
                     d_remembers ? data.out<cfloat>(2) : nullptr);
    info.rows = d_rows;
    return outcome::produced;
}

path_combiner::path_combiner(const dsp::Link& link, int count)
    : path_combiner(link, dsp::in_order(count))
{
}

path_combiner::path_combiner(const dsp::Link& link, const std::vector<int>& indices)
    : frame_block("path_combiner",
                  { { response_port(link, int(indices.size())), channel_port(link),
                      float_port(link.rows()), optional(pas_port(link)) },
                    { response_port(link, int(indices.size())) },
                    link.users(),
                    link.paths(),
                    1 }),
      d_kernel(link, indices),
      d_users(link.users())
{
}

frame_block::outcome path_combiner::process(frame_info& info, const frame_data& data)
{
    for (std::size_t user = 0; user < d_users.size(); ++user)
        d_users[user] = info.rows[user * (info.rows.size() / d_users.size())];
    d_kernel.combine({ d_users.data(), int(d_users.size()) }, data.in<cfloat>(0), info.rows.data(),
                     data.in<cfloat>(1), data.in<float>(2), data.in<float>(3), data.out<cfloat>(0));
    info.rows = d_users;
    return outcome::produced;
}

} // namespace gr::ccm
