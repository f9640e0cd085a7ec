// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/subnormals.h"
#include "core/thread_pool.h"

#include <gnuradio/ccm/dsp/interruption.h>
#include <gnuradio/ccm/dsp/link.h>

#include <atomic>
#include <memory>
#include <utility>
#include <vector>

namespace gr::ccm::dsp {

//! One Worker per thread. Workers hold scratch memory only, so results ignore the thread count.
template <class Worker>
class Workers
{
public:
    template <class... Arguments>
    explicit Workers(const Link& link, const Arguments&... arguments) : d_pool(link.pool())
    {
        for (int i = 0; i < link.config().threads; ++i)
            d_workers.push_back(std::make_unique<Worker>(link, arguments...));
    }

    //! Calls task(worker, index) for every index below \p count.
    template <class Task>
    void for_each(int count, const Task& task)
    {
        std::atomic<int> next = 0;
        const auto job = [&](int thread) {
            try {
                for (int index = next++; index < count; index = next++) {
                    interruption_point();
                    [[maybe_unused]] const WithoutSubnormals flushed;
                    task(*d_workers[thread], index);
                }
            } catch (...) {
                next = count;
                throw;
            }
        };
        if (count <= 1 || d_workers.size() == 1)
            job(0);
        else
            d_pool.run(std::cref(job));
    }

private:
    std::vector<std::unique_ptr<Worker>> d_workers;
    ThreadPool& d_pool;
};

} // namespace gr::ccm::dsp
