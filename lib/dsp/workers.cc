// SPDX-License-Identifier: GPL-3.0-or-later
#include "workers.h"

#include <utility>

namespace gr::ccm::dsp {

ThreadPool::ThreadPool(int threads)
{
    for (int thread = 1; thread < threads; ++thread)
        d_threads.emplace_back([this, thread] { serve(thread); });
}

ThreadPool::~ThreadPool()
{
    {
        const std::scoped_lock lock(d_mutex);
        d_closing = true;
    }
    d_wake.notify_all();
    for (auto& thread : d_threads)
        thread.join();
}

void ThreadPool::run(const std::function<void(int)>& job)
{
    std::unique_lock lock(d_mutex);
    d_job = &job;
    d_running = d_threads.size();
    ++d_generation;
    lock.unlock();
    d_wake.notify_all();
    attempt(0);
    lock.lock();
    d_finished.wait(lock, [this] { return d_running == 0; });
    if (d_failure)
        std::rethrow_exception(std::exchange(d_failure, nullptr));
}

void ThreadPool::serve(int thread)
{
    std::unique_lock lock(d_mutex);
    for (unsigned served = 0;; ++served) {
        d_wake.wait(lock, [&] { return d_closing || d_generation != served; });
        if (d_closing)
            return;
        lock.unlock();
        attempt(thread);
        lock.lock();
        if (--d_running == 0)
            d_finished.notify_one();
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
