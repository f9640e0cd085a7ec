// SPDX-License-Identifier: GPL-3.0-or-later
// What IC-pCCM cannot avoid for one user, straight from FFTW and Eigen.
#include <Eigen/Eigenvalues>
#include <fftw3.h>

#include <cstring>

namespace {
//! One for the rotation search and one for the PAS, each at 4 cells a bin of 128 antennas.
constexpr int transforms = 2, cells = 512;
} // namespace

//! Returns the sum of the largest eigenvalues of \p count real symmetric matrices.
extern "C" double run_floor(const float* matrices, int count, int size)
{
    static fftwf_complex* const in = fftwf_alloc_complex(cells);
    static fftwf_complex* const out = fftwf_alloc_complex(cells);
    static const fftwf_plan plan = fftwf_plan_dft_1d(cells, in, out, FFTW_FORWARD, FFTW_MEASURE);
    std::memset(in, 0, cells * sizeof(fftwf_complex));

    Eigen::SelfAdjointEigenSolver<Eigen::MatrixXf> solver(size);
    double total = 0;
    for (int index = 0; index < count; ++index, matrices += size * size) {
        for (int i = 0; i < transforms; ++i)
            fftwf_execute(plan);
        solver.compute(Eigen::Map<const Eigen::MatrixXf>(matrices, size, size));
        total += solver.eigenvalues()[size - 1];
    }
    return total;
}
