// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/fft.h"

#include <cstdlib>
#include <fftw3.h>
#include <gnuradio/ccm/dsp/fft_planning.h>
#include <map>
#include <mutex>
#include <numeric>
#include <pthread.h>

namespace gr::ccm::dsp {

namespace {

struct Planner {
    std::mutex mutex;
    std::map<std::pair<std::vector<int>, int>, fftwf_plan> plans;
    PlanningGuard guard = [](const std::function<void()>& plan) { plan(); };
};

Planner& planner()
{
    // Never destroyed: flowgraph threads may outlive static objects.
    static auto* instance = new Planner;
    return *instance;
}

// A fork waits for a plan that is being made, or the child would find the planner locked.
const int forks_wait = pthread_atfork([] { planner().mutex.lock(); },
                                      [] { planner().mutex.unlock(); },
                                      [] { planner().mutex.unlock(); });

fftwf_complex* fftw_data(const Complexes& x)
{
    return reinterpret_cast<fftwf_complex*>(const_cast<cfloat*>(x.data()));
}

int size_of(const std::vector<int>& shape)
{
    return std::accumulate(shape.begin(), shape.end(), 1, std::multiplies());
}

/*!
 * FFTW prefers what GNU Radio's blocks have measured to its own estimate. Results would then differ
 * in their last digits with what else the process has run, so that wisdom is put aside meanwhile.
 */
fftwf_plan estimated_plan(const std::vector<int>& shape, int sign)
{
    const Complexes in(size_of(shape)), out(in.size());
    char* const wisdom = fftwf_export_wisdom_to_string();
    fftwf_forget_wisdom();
    const fftwf_plan plan = fftwf_plan_dft(int(shape.size()), shape.data(), fftw_data(in),
                                           fftw_data(out), sign, FFTW_ESTIMATE);
    if (wisdom)
        fftwf_import_wisdom_from_string(wisdom);
    std::free(wisdom);
    return plan;
}

fftwf_plan plan_for(const std::vector<int>& shape, int sign)
{
    const std::scoped_lock lock(planner().mutex);
    fftwf_plan& plan = planner().plans[{ shape, sign }];
    if (!plan)
        planner().guard([&] { plan = estimated_plan(shape, sign); });
    return plan;
}

} // namespace

void set_planning_guard(PlanningGuard guard)
{
    const std::scoped_lock lock(planner().mutex);
    planner().guard = std::move(guard);
}

Fft::Fft(int size) : Fft(std::vector{ size }) {}

Fft::Fft(const std::vector<int>& shape)
    : d_size(size_of(shape)),
      d_forward(plan_for(shape, FFTW_FORWARD)),
      d_inverse(plan_for(shape, FFTW_BACKWARD))
{
}

void Fft::forward(const Complexes& in, Complexes& out) const
{
    fftwf_execute_dft(d_forward, fftw_data(in), fftw_data(out));
}

void Fft::inverse(const Complexes& in, Complexes& out) const
{
    fftwf_execute_dft(d_inverse, fftw_data(in), fftw_data(out));
}

int Fft::fast_size(int size)
{
    int power_of_two = 8;
    while (power_of_two < size)
        power_of_two *= 2;
    for (const int eighths : { 5, 6 })
        if (power_of_two / 8 * eighths >= size)
            return power_of_two / 8 * eighths;
    return power_of_two;
}

} // namespace gr::ccm::dsp
