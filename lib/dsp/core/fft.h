// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/vectors.h"

struct fftwf_plan_s;

namespace gr::ccm::dsp {

//! Unnormalised out-of-place transforms. Plans are shared, so every thread rounds alike.
class Fft
{
public:
    explicit Fft(int size);
    //! Over several axes, of which the last is contiguous.
    explicit Fft(const std::vector<int>& shape);

    int size() const { return d_size; }
    void forward(const Complexes& in, Complexes& out) const;
    void inverse(const Complexes& in, Complexes& out) const;

    //! The least size of at least \p size that FFTW is quick at.
    static int fast_size(int size);

private:
    int d_size;
    fftwf_plan_s* d_forward;
    fftwf_plan_s* d_inverse;
};

} // namespace gr::ccm::dsp
