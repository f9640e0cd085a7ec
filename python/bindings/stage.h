// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "buffers.h"

#include <atomic>
#include <chrono>
#include <gnuradio/ccm/dsp/archive.h>
#include <gnuradio/ccm/dsp/interruption.h>
#include <gnuradio/ccm/dsp/link.h>
#include <mutex>
#include <thread>
#include <unistd.h>

namespace gr::ccm::bindings {

using Input = Buffer<const dsp::cfloat>;
using Output = Buffer<dsp::cfloat>;
using Data = const py::buffer&;

//! Gives up the GIL while it exists.
class WithoutGil
{
public:
    WithoutGil() : d_state(PyEval_SaveThread()) {}
    WithoutGil(const WithoutGil&) = delete;
    ~WithoutGil() { take_gil(); }

    //! Runs Python's signal handlers and the package's own check, either of which may raise.
    void check_for_interruption()
    {
        take_gil();
        try {
            if (PyErr_CheckSignals())
                throw py::error_already_set();
            py::module_::import("gr_ccm._core.interruptible").attr("raise_if_abandoned")();
        } catch (const std::exception&) {
            d_state = PyEval_SaveThread();
            throw;
        }
        d_state = PyEval_SaveThread();
    }

private:
    void take_gil()
    {
        try {
            PyEval_RestoreThread(d_state);
        } catch (...) {
            // Python is exiting, and ends this thread by unwinding it, which would abort.
            for (;;)
                pause();
        }
    }

    PyThreadState* d_state;
};

//! A kernel that Python threads may share, and that Ctrl-C stops between rows.
template <class Kernel>
struct Stage {
    template <class... Extra>
    explicit Stage(const dsp::Link& settings, Extra... extra)
        : link(settings),
          kernel(link, extra...)
    {
    }

    //! The rows of a batch of \p users, which must fit the link.
    std::size_t rows(int users) const
    {
        if (users < 0 || users > link.users())
            throw py::value_error("the batch has more users than the link");
        return std::size_t(users) * link.paths();
    }

    template <class Call>
    void run(const Call& call)
    {
        constexpr std::chrono::milliseconds interval(100);
        if (user == std::this_thread::get_id())
            throw std::runtime_error(
                "a signal handler cannot use the estimator that it interrupted");
        WithoutGil released;
        auto due = std::chrono::steady_clock::now() + interval;
        const auto check = [&] {
            if (const auto now = std::chrono::steady_clock::now(); now >= due) {
                due = now + interval;
                released.check_for_interruption();
            }
        };
        while (!mutex.try_lock() && !mutex.try_lock_for(interval))
            check();
        const Turn turn(*this);
        const std::function<void()> between_rows = std::cref(check);
        const dsp::InterruptionScope scope(between_rows);
        call(kernel);
    }

    bool busy() { return !std::unique_lock(mutex, std::try_to_lock).owns_lock(); }

    const dsp::Link link;
    Kernel kernel;

private:
    struct Turn {
        explicit Turn(Stage& locked) : stage(locked) { stage.user = std::this_thread::get_id(); }
        ~Turn()
        {
            stage.user = std::thread::id();
            stage.mutex.unlock();
        }
        Stage& stage;
    };

    std::timed_mutex mutex;
    std::atomic<std::thread::id> user{};
};

template <class Bound, class... Extra, class... Names>
auto bind_stage(py::module_& module, const char* name, const Names&... names)
{
    const auto make = [](const dsp::Link& link, Extra... extra) {
        const WithoutGil released;
        return std::make_unique<Bound>(link, extra...);
    };
    return py::class_<Bound>(module, name)
        .def(py::init(make), py::arg("link"), names...)
        .def("busy", [](Bound& stage) { return stage.busy(); });
}

template <class Bound>
py::bytes save(Bound& stage)
{
    dsp::Archive archive;
    stage.run([&](auto& kernel) { kernel.transfer(archive); });
    return archive.bytes();
}

template <class Bound>
void restore(Bound& stage, const py::bytes& state)
{
    dsp::Archive archive(state);
    stage.run([&](auto& kernel) { kernel.transfer(archive); });
}

} // namespace gr::ccm::bindings
