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

    void operator()(int users, Data info, Data ls, Data delays)
    {
        const Buffer<RowInfo> user_info(info, users);
        const Input in(ls, users * values);
        const Buffer<float> times(delays, rows(users));
        std::vector<RowInfo> paths(rows(users));
        std::vector<cfloat> gains(paths.size() * link.antennas());
        run([&](auto& resolver) {
            resolver.resolve({ user_info, users }, in, paths.data(), gains.data(), times);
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
        .def("__call__", &PathStage::operator(), users, info, ls, "delays"_a);
    module.def("sum_training", &run_sums, "count"_a, beams, "subcarriers"_a, "heard"_a, "noise"_a,
               "feedback"_a);
    bind_stage<WidebandBeamStage, std::vector<int>, int>(module, "WidebandBeamformer",
                                                         "subcarriers"_a, beams)
        .def("__call__", &WidebandBeamStage::operator(), users, info, pas, "delays"_a,
             "user_info"_a, beams, eigenvalues);
}

} // namespace gr::ccm::bindings
