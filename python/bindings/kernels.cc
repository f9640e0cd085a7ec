// SPDX-License-Identifier: GPL-3.0-or-later
// The stages on batches in Python's buffers. Each call gives up the GIL while it computes.
#include "buffers.h"
#include "settings.h"

#include <gnuradio/ccm/dsp/adaptive_reconstructor.h>
#include <gnuradio/ccm/dsp/adma_scheduler.h>
#include <gnuradio/ccm/dsp/angle_estimator.h>
#include <gnuradio/ccm/dsp/beamformer.h>
#include <gnuradio/ccm/dsp/dense_covariance.h>
#include <gnuradio/ccm/dsp/downlink_mmse.h>
#include <gnuradio/ccm/dsp/path_resolver.h>
#include <gnuradio/ccm/dsp/uplink_chain.h>
#include <gnuradio/ccm/dsp/uplink_mmse.h>
#include <mutex>
#include <pybind11/stl.h>

namespace gr::ccm::bindings {

using namespace dsp;

namespace {

using Input = Buffer<const cfloat>;
using Output = Buffer<cfloat>;
using Data = const py::buffer&;

//! A kernel that Python threads may share.
template <class Kernel>
struct Stage {
    template <class... Extra>
    explicit Stage(const Link& settings, Extra... extra) : link(settings),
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
        const py::gil_scoped_release release;
        const std::scoped_lock lock(mutex);
        call(kernel);
    }

    const Link link;
    Kernel kernel;
    std::mutex mutex;
};

void run_uplink(Stage<UplinkChain>& stage,
                int users,
                Data info,
                Data ls,
                Data bearings,
                Data pas,
                Data estimate)
{
    const std::size_t rows = stage.rows(users), values = rows * stage.link.antennas();
    const Buffer<RowInfo> row_info(info, rows);
    const Input in(ls, values);
    const Buffer<Bearing> found(bearings, rows);
    const Buffer<float> spectrum(pas, rows * stage.link.cells());
    const Output out(estimate, values);
    stage.run([&](auto& kernel) { kernel.process({ row_info, users }, in, found, spectrum, out); });
}

void run_angles(
    Stage<AngleEstimator>& stage, int users, Data info, Data ls, Data bearings, Data separated)
{
    const std::size_t rows = stage.rows(users), values = rows * stage.link.antennas();
    const Buffer<RowInfo> row_info(info, rows);
    const Input in(ls, values);
    const Buffer<Bearing> found(bearings, rows);
    const Output out(separated, values);
    stage.run([&](auto& kernel) { kernel.process({ row_info, users }, in, found, out); });
}

void run_mmse(Stage<UplinkMmse>& stage, int users, Data info, Data channel, Data pas, Data estimate)
{
    const std::size_t rows = stage.rows(users), values = rows * stage.link.antennas();
    const Buffer<RowInfo> row_info(info, rows);
    const Input in(channel, values);
    const Buffer<const float> spectrum(pas, rows * stage.link.cells());
    const Output out(estimate, values);
    stage.run([&](auto& kernel) { kernel.process({ row_info, users }, in, spectrum, out); });
}

void run_fit(Stage<AdaptiveReconstructor>& stage,
             int count,
             Data snapshots,
             Data info,
             Data pas,
             Data bearing)
{
    const Input in(snapshots, std::size_t(count) * stage.link.antennas());
    const Buffer<RowInfo> row_info(info, 1);
    const Buffer<float> spectrum(pas, stage.link.cells());
    const Buffer<Bearing> found(bearing, 1);
    stage.run([&](auto& kernel) { kernel.fit(in, count, *row_info, spectrum, *found); });
}

void run_beams(Stage<Beamformer>& stage,
               int users,
               Data info,
               Data pas,
               Data user_info,
               Data beams,
               Data eigenvalues)
{
    const std::size_t rows = stage.rows(users), count = std::size_t(users) * stage.link.beams();
    const Buffer<RowInfo> row_info(info, rows), summed(user_info, users);
    const Buffer<const float> spectrum(pas, rows * stage.link.cells());
    const Output vectors(beams, count * stage.link.antennas());
    const Buffer<float> values(eigenvalues, count);
    stage.run([&](auto& kernel) {
        kernel.process({ row_info, users }, spectrum, summed, vectors, values);
    });
}

void run_downlink(Stage<DownlinkMmse>& stage,
                  int users,
                  Data info,
                  Data pas,
                  Data beams,
                  Data eigenvalues,
                  Data feedback,
                  Data noise,
                  Data estimate)
{
    const std::size_t rows = stage.rows(users), count = std::size_t(users) * stage.link.beams();
    const Buffer<RowInfo> user_info(info, users);
    const Buffer<const float> spectrum(pas, rows * stage.link.cells()), values(eigenvalues, count),
        noise_power(noise, users);
    const Input vectors(beams, count * stage.link.antennas()), heard(feedback, count);
    const Output out(estimate, std::size_t(users) * stage.link.antennas());
    stage.run([&](auto& kernel) {
        kernel.process({ user_info, users }, { spectrum, vectors, values }, heard, noise_power,
                       out);
    });
}

void run_covariance(Stage<DenseCovariance>& stage, int users, Data info, Data pas, Data covariance)
{
    const std::size_t rows = stage.rows(users), antennas = stage.link.antennas();
    const Buffer<RowInfo> row_info(info, rows);
    const Buffer<const float> spectrum(pas, rows * stage.link.cells());
    const Output out(covariance, users * antennas * antennas);
    stage.run([&](auto& kernel) { kernel.process({ row_info, users }, spectrum, out); });
}

struct PathStage : Stage<PathResolver> {
    PathStage(const Link& settings, int count)
        : Stage(settings, count),
          values(std::size_t(count) * settings.antennas())
    {
    }

    //! Resolves the paths, or with a \p response combines them.
    void operator()(int users,
                    Data info,
                    Data ls,
                    Data path_info,
                    Data gains,
                    Data delays,
                    const std::optional<py::buffer>& response)
    {
        const std::size_t count = rows(users);
        const Buffer<RowInfo> user_info(info, users), row_info(path_info, count);
        const Input in(ls, users * values);
        const Output path_gains(gains, count * link.antennas());
        const Buffer<float> path_delays(delays, count);
        if (!response)
            return run([&](auto& paths) {
                paths.resolve({ user_info, users }, in, row_info, path_gains, path_delays);
            });
        const Output out(*response, users * values);
        run([&](auto& paths) {
            paths.combine({ user_info, users }, in, row_info, path_gains, path_delays, out);
        });
    }

    const std::size_t values;
};

template <class Kernel, class... Extra, class Call>
auto bind_stage(py::module_& module, const char* name, Call call)
{
    return py::class_<Stage<Kernel>>(module, name)
        .def(py::init<const Link&, Extra...>())
        .def("__call__", call);
}

void bind_stages(py::module_& module)
{
    bind_stage<UplinkChain>(module, "UplinkChain", &run_uplink)
        .def("footprints", [](Stage<UplinkChain>& stage) {
            std::vector<Footprint> footprints;
            stage.run([&](auto& kernel) { footprints = kernel.footprints(); });
            return bytes_of(footprints);
        });
    bind_stage<AngleEstimator>(module, "AngleEstimator", &run_angles);
    bind_stage<UplinkMmse>(module, "UplinkMmse", &run_mmse);
    bind_stage<AdaptiveReconstructor>(module, "SnapshotFit", &run_fit);
    bind_stage<Beamformer>(module, "Beamformer", &run_beams);
    bind_stage<DownlinkMmse>(module, "DownlinkMmse", &run_downlink);
    bind_stage<DenseCovariance, bool>(module, "DenseCovariance", &run_covariance);
    py::class_<PathStage>(module, "PathResolver")
        .def(py::init<const Link&, int>())
        .def("__call__", &PathStage::operator());
    bind_stage<AdmaScheduler, int, float,
               int>(module, "AdmaScheduler", [](Stage<AdmaScheduler>& stage, Data footprints) {
        return stage.kernel.update(Buffer<const Footprint>(footprints, stage.link.users()));
    }).def("set_present", [](Stage<AdmaScheduler>& stage, int user, bool present) {
        stage.kernel.set_present(user, present);
    });
}

} // namespace

PYBIND11_MODULE(_kernels, module)
{
    bind_settings(module);
    bind_stages(module);
    module.attr("pybind11_version") =
        py::make_tuple(PYBIND11_VERSION_MAJOR, PYBIND11_VERSION_MINOR);
}

} // namespace gr::ccm::bindings
