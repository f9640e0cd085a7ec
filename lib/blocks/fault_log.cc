// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ccm/fault_log.h>

namespace gr::ccm {

void fault_log::operator()(const std::string& fault)
{
    // Faults that name channels come in too many variants to keep, or to read.
    constexpr std::size_t most_faults = 64;
    if (fault.empty() || d_told.size() == most_faults || !d_told.insert(fault).second)
        return;
    d_logger->warn("{}{}", fault,
                   d_told.size() == most_faults ? " (further faults are not logged)" : "");
}

} // namespace gr::ccm
