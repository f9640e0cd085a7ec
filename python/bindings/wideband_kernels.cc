// SPDX-License-Identifier: GPL-3.0-or-later
#include "wideband_kernels.h"

#include "stage.h"

#include <gnuradio/ccm/dsp/path_resolver.h>
#include <gnuradio/ccm/dsp/wideband_beamformer.h>
#include <pybind11/stl.h>

namespace gr::ccm::bindings {

using namespace dsp;
using namespace pybind11::literals;

namespace {

struct PathStage : Stage<PathResolver> {
    PathStage(const Link& settings, const std::vector<int>& indices)
        : Stage(settings, indices),
          values(indices.size() * settings.antennas())
    {
    }

    //! Resolves the paths, or with a \p response combines them.
    void operator()(int users,
                    Data info,
                    Data ls,
                    Data path_info,
                    Data gains,
                    Data delays,
                    const std::optional<py::buffer>& response,
                    const std::optional<py::buffer>& earlier,
                    const std::optional<py::buffer>& pas)
    {
        const std::size_t count = rows(users);
        const Buffer<RowInfo> user_info(info, users), row_info(path_info, count);
        const Input in(ls, users * values);
        const Output path_gains(gains, count * link.antennas());
        const Buffer<float> path_delays(delays, count);
        const Output before(earlier.value_or(gains),
                            count * link.antennas() * (earlier ? link.config().memory - 1 : 1));
        if (!response)
            return run([&](auto& paths) {
                paths.resolve({ user_info, users }, in, row_info, path_gains, path_delays,
                              earlier ? &before[0] : nullptr);
            });
        const Output out(*response, users * values);
        const Buffer<float> spectra(pas.value_or(delays), count * (pas ? link.cells() : 1));
        run([&](auto& paths) {
            paths.combine({ user_info, users }, in, row_info, path_gains, path_delays,
                          pas ? &spectra[0] : nullptr, out);
        });
    }

    const std::size_t values;
};

struct WidebandBeamStage : Stage<WidebandBeamformer> {
    WidebandBeamStage(const Link& settings, const std::vector<int>& indices, int count)
        : Stage(settings, indices, count),
          beams(count),
          values(indices.size() * settings.antennas())
    {
    }

    void operator()(
        int users, Data info, Data pas, Data delays, Data user_info, Data vectors, Data eigenvalues)
    {
        const Buffer<RowInfo> row_info(info, rows(users)), summed(user_info, users);
        const Buffer<const float> spectrum(pas, rows(users) * link.cells()),
            times(delays, rows(users));
        const Output out(vectors, users * beams * values);
        const Buffer<float> powers(eigenvalues, users * beams);
        run([&](auto& former) {
            former.process({ row_info, users }, spectrum, times, summed, out, powers);
        });
    }

    const std::size_t beams, values;
};

void run_sums(std::size_t count,
              int beams,
              const std::vector<int>& indices,
              Data heard,
              Data noise,
              Data feedback)
{
    const Input in(heard, count * beams * indices.size());
    const Buffer<const float> noise_powers(noise, count);
    const Output out(feedback, count * beams);
    for (std::size_t row = 0; row < count; ++row)
        sum_training(in + row * beams * indices.size(), beams, indices, noise_powers[row],
                     out + row * beams);
}

} // namespace

void bind_wideband_stages(py::module_& module)
{
    const py::arg users("users"), info("info"), ls("ls"), pas("pas"), beams("beams"),
        eigenvalues("eigenvalues");
    bind_stage<PathStage, std::vector<int>>(module, "PathResolver", "subcarriers"_a)
        .def("__call__", &PathStage::operator(), users, info, ls, "path_info"_a, "gains"_a,
             "delays"_a, "response"_a, "earlier"_a = py::none(), "pas"_a = py::none())
        .def("save", [](PathStage& stage) { return save<PathResolver>(stage); })
        .def(
            "restore",
            [](PathStage& stage, const py::bytes& state) { restore<PathResolver>(stage, state); },
            "state"_a);
    module.def("sum_training", &run_sums, "count"_a, beams, "subcarriers"_a, "heard"_a, "noise"_a,
               "feedback"_a);
    bind_stage<WidebandBeamStage, std::vector<int>, int>(module, "WidebandBeamformer",
                                                         "subcarriers"_a, beams)
        .def("__call__", &WidebandBeamStage::operator(), users, info, pas, "delays"_a,
             "user_info"_a, beams, eigenvalues);
}

} // namespace gr::ccm::bindings
