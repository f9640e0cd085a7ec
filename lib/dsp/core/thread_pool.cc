// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/thread_pool.h"

#include <chrono>
#include <condition_variable>
#include <exception>
#include <memory>
#include <mutex>
#include <pthread.h>
#include <sched.h>
#include <thread>
#include <utility>
#include <vector>

namespace gr::ccm::dsp {

namespace {
//! A thread stays awake this long for the next stage: waking a core can take longer than a job.
constexpr std::chrono::microseconds spin_time(200);

//! How many forks lie between the first process and this one.
unsigned forks = 0;
const int forks_are_counted = pthread_atfork(nullptr, nullptr, [] { ++forks; });
} // namespace

//! A fork copies no threads, and may copy a mutex locked. The child must never touch its copy.
class ThreadPool::Threads
{
public:
    explicit Threads(int count) : d_count(count) {}
    ~Threads();

    bool of_this_process() const { return d_forks == forks; }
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
    const unsigned d_forks = forks;
};

template <class Condition>
void ThreadPool::Threads::wait_until(const Condition& condition)
{
    const auto deadline = std::chrono::steady_clock::now() + spin_time;
    while (!condition() && std::chrono::steady_clock::now() < deadline)
        std::this_thread::yield();
    if (condition())
        return;
    std::unique_lock lock(d_mutex);
    d_changed.wait(lock, condition);
}

void ThreadPool::Threads::announce_change()
{
    // Without the lock, a thread between its check and its sleep would miss this.
    const std::scoped_lock lock(d_mutex);
    d_changed.notify_all();
}

ThreadPool::Threads::~Threads()
{
    d_job = nullptr;
    ++d_generation;
    announce_change();
    for (auto& helper : d_helpers)
        helper.join();
}

void ThreadPool::Threads::start()
{
    sched_getaffinity(0, sizeof d_allowed_cores, &d_allowed_cores);
    for (int thread = 1; thread < d_count; ++thread)
        d_helpers.emplace_back([this, thread] { serve(thread); });
}

//! Linux tends to wake a thread on its waker's core, and a job is over before it moves it.
void ThreadPool::Threads::keep_helpers_off(int core)
{
    if (std::exchange(d_callers_core, core) == core || core < 0 || CPU_COUNT(&d_allowed_cores) < 2)
        return;
    cpu_set_t others = d_allowed_cores;
    CPU_CLR(core, &others);
    for (auto& helper : d_helpers)
        pthread_setaffinity_np(helper.native_handle(), sizeof others, &others);
}

void ThreadPool::Threads::run(const std::function<void(int)>& job)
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

void ThreadPool::Threads::serve(int thread)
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

void ThreadPool::Threads::attempt(int thread)
{
    try {
        (*d_job)(thread);
    } catch (...) {
        const std::scoped_lock lock(d_mutex);
        d_failure = std::current_exception();
    }
}

ThreadPool::~ThreadPool()
{
    if (Threads* threads = d_threads; threads && threads->of_this_process())
        delete threads;
}

void ThreadPool::run(const std::function<void(int)>& job)
{
    if (Threads* known = d_threads; !known || !known->of_this_process()) {
        auto fresh = std::make_unique<Threads>(d_count);
        if (d_threads.compare_exchange_strong(known, fresh.get()))
            fresh.release();
    }
    d_threads.load()->run(job);
}

} // namespace gr::ccm::dsp
