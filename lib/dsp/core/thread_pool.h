// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <atomic>
#include <condition_variable>
#include <exception>
#include <functional>
#include <mutex>
#include <sched.h>
#include <thread>
#include <vector>

namespace gr::ccm::dsp {

//! Runs one job at a time on several threads, the caller's among them. A link's stages share one.
class ThreadPool
{
public:
    explicit ThreadPool(int threads) : d_count(threads) {}
    ~ThreadPool();

    //! Calls job(thread) once on every thread and waits for all.
    void run(const std::function<void(int)>& job);

private:
    void start();
    void serve(int thread);
    void attempt(int thread);
    void keep_helpers_off(int core);
    template <class Condition>
    void wait_until(const Condition& condition);
    void announce_change();

    const int d_count;
    std::vector<std::thread> d_helpers;
    std::mutex d_turn, d_mutex;
    std::condition_variable d_changed;
    const std::function<void(int)>* d_job = nullptr;
    std::exception_ptr d_failure;
    std::atomic<unsigned> d_generation = 0;
    std::atomic<int> d_running = 0;
    cpu_set_t d_allowed_cores{};
    int d_callers_core = -1;
};

} // namespace gr::ccm::dsp
