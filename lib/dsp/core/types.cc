// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ccm/dsp/types.h>

namespace gr::ccm::dsp {

const char* describe_cause(std::int32_t cause)
{
    switch (cause) {
    case absent:
        return "no pilot is heard";
    case misaligned:
        return "the user's timing is not aligned: its pilot lies beyond the guard";
    case overlapped:
        return "another user's pilot overlaps this one: align their timing, or widen the guard";
    case interfered:
        return "interference lies on the pilot's frequency";
    case damaged:
        return "the pilot does not match its preamble: it is cut or displaced, or the user's frame "
               "format differs";
    default:
        return "";
    }
}

} // namespace gr::ccm::dsp
