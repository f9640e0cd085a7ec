// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <atomic>
#include <functional>

namespace gr::ccm::dsp {

//! Runs one job at a time on several threads, the caller's among them. A link's stages share one.
class ThreadPool
{
public:
    explicit ThreadPool(int threads) : d_count(threads) {}
    ~ThreadPool();

    //! Calls job(thread) once on every thread and waits for all. It works after a fork too.
    void run(const std::function<void(int)>& job);

private:
    class Threads;

    const int d_count;
    std::atomic<Threads*> d_threads = nullptr;
};

} // namespace gr::ccm::dsp
