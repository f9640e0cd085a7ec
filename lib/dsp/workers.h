// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <atomic>
#include <condition_variable>
#include <exception>
#include <functional>
#include <memory>
#include <mutex>
#include <thread>
#include <vector>

namespace gr::ccm::dsp {

//! Runs one job on several threads, the caller's among them.
class ThreadPool
{
public:
    explicit ThreadPool(int threads);
    ~ThreadPool();

    //! Calls job(thread) once on every thread and waits for all.
    void run(const std::function<void(int)>& job);

private:
    void serve(int thread);
    void attempt(int thread);

    std::vector<std::thread> d_threads;
    std::mutex d_mutex;
    std::condition_variable d_wake, d_finished;
    const std::function<void(int)>* d_job = nullptr;
    std::exception_ptr d_failure;
    unsigned d_generation = 0;
    std::size_t d_running = 0;
    bool d_closing = false;
};

//! One Worker per thread. Workers hold scratch memory only, so results ignore the thread count.
template <class Worker>
class Workers
{
public:
    template <class... Arguments>
    explicit Workers(int threads, const Arguments&... arguments) : d_pool(threads)
    {
        for (int i = 0; i < threads; ++i)
            d_workers.push_back(std::make_unique<Worker>(arguments...));
    }

    //! Calls task(worker, index) for every index below \p count.
    template <class Task>
    void for_each(int count, const Task& task)
    {
        std::atomic<int> next = 0;
        const auto job = [&](int thread) {
            for (int index = next++; index < count; index = next++)
                task(*d_workers[thread], index);
        };
        if (count == 1 || d_workers.size() == 1)
            job(0);
        else
            d_pool.run(std::cref(job));
    }

private:
    std::vector<std::unique_ptr<Worker>> d_workers;
    ThreadPool d_pool;
};

} // namespace gr::ccm::dsp
