// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/fft.h"

#include <fftw3.h>
#include <gnuradio/ccm/dsp/fft_planning.h>
#include <map>
#include <mutex>
#include <pthread.h>

namespace gr::ccm::dsp {

namespace {

struct Planner {
    std::mutex mutex;
    std::map<std::pair<int, int>, fftwf_plan> plans;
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

fftwf_plan plan_for(int size, int sign)
{
    const std::scoped_lock lock(planner().mutex);
    fftwf_plan& plan = planner().plans[{ size, sign }];
    if (!plan) {
        const Complexes in(size), out(size);
        planner().guard([&] {
            plan = fftwf_plan_dft_1d(size, fftw_data(in), fftw_data(out), sign, FFTW_ESTIMATE);
        });
    }
    return plan;
}

} // namespace

void set_planning_guard(PlanningGuard guard)
{
    const std::scoped_lock lock(planner().mutex);
    planner().guard = std::move(guard);
}

Fft::Fft(int size)
    : d_size(size),
      d_forward(plan_for(size, FFTW_FORWARD)),
      d_inverse(plan_for(size, FFTW_BACKWARD))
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
