// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#ifdef __SSE2__
#include <xmmintrin.h>
#endif

namespace gr::ccm::dsp {

/*!
 * \brief While it exists, this thread takes subnormal numbers as zero.
 *
 * The tails of a PAS decay into them, and many x86 processors are then very slow. It also keeps
 * results from depending on the mode that the caller's thread is in.
 */
class WithoutSubnormals
{
#ifdef __SSE2__
public:
    WithoutSubnormals() { _mm_setcsr(d_before | flush_results | flush_operands); }
    WithoutSubnormals(const WithoutSubnormals&) = delete;
    ~WithoutSubnormals() { _mm_setcsr(d_before); }

private:
    static constexpr unsigned flush_results = 0x8000, flush_operands = 0x40;
    const unsigned d_before = _mm_getcsr();
#endif
};

} // namespace gr::ccm::dsp
