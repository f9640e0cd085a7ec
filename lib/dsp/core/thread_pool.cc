// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/thread_pool.h"

#include <chrono>
#include <utility>

namespace gr::ccm::dsp {

namespace {
//! A thread stays awake this long for the next stage: waking a core can take longer than a job.
constexpr std::chrono::microseconds patience(200);
} // namespace

template <class Condition>
void ThreadPool::wait_until(const Condition& condition)
{
    const auto deadline = std::chrono::steady_clock::now() + patience;
    while (!condition() && std::chrono::steady_clock::now() < deadline)
        std::this_thread::yield();
    if (condition())
        return;
    std::unique_lock lock(d_mutex);
    d_changed.wait(lock, condition);
}

void ThreadPool::announce_change()
{
    // Without the lock, a thread between its check and its sleep would miss this.
    const std::scoped_lock lock(d_mutex);
    d_changed.notify_all();
}

ThreadPool::~ThreadPool()
{
    d_job = nullptr;
    ++d_generation;
    announce_change();
    for (auto& helper : d_helpers)
        helper.join();
}

void ThreadPool::start()
{
    sched_getaffinity(0, sizeof d_allowed_cores, &d_allowed_cores);
    for (int thread = 1; thread < d_count; ++thread)
        d_helpers.emplace_back([this, thread] { serve(thread); });
}

//! Linux tends to wake a thread on its waker's core, and a job is over before it moves it.
void ThreadPool::keep_helpers_off(int core)
{
    if (std::exchange(d_callers_core, core) == core || core < 0 || CPU_COUNT(&d_allowed_cores) < 2)
        return;
    cpu_set_t others = d_allowed_cores;
    CPU_CLR(core, &others);
    for (auto& helper : d_helpers)
        pthread_setaffinity_np(helper.native_handle(), sizeof others, &others);
}

void ThreadPool::run(const std::function<void(int)>& job)
{
    const std::scoped_lock turn(d_turn);
    if (d_helpers.empty())
        start();
    keep_helpers_off(sched_getcpu());
    d_job = &job;
    d_running = int(d_helpers.size());
    ++d_generation;
    announce_change();
    attempt(0);
    wait_until([this] { return d_running == 0; });
    if (d_failure)
        std::rethrow_exception(std::exchange(d_failure, nullptr));
}

void ThreadPool::serve(int thread)
{
    for (unsigned served = 0;; ++served) {
        wait_until([&] { return d_generation != served; });
        if (!d_job)
            return;
        attempt(thread);
        if (--d_running == 0)
            announce_change();
    }
}

void ThreadPool::attempt(int thread)
{
    try {
        (*d_job)(thread);
    } catch (...) {
        const std::scoped_lock lock(d_mutex);
        d_failure = std::current_exception();
    }
}

} // namespace gr::ccm::dsp
