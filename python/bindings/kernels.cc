// SPDX-License-Identifier: GPL-3.0-or-later
// The stages on batches in Python's buffers. Each call gives up the GIL while it computes.
#include "settings.h"
#include "stage.h"

#include <gnuradio/ccm/dsp/adaptive_reconstructor.h>
#include <gnuradio/ccm/dsp/adma_scheduler.h>
#include <gnuradio/ccm/dsp/angle_estimator.h>
#include <gnuradio/ccm/dsp/beamformer.h>
#include <gnuradio/ccm/dsp/dense_covariance.h>
#include <gnuradio/ccm/dsp/downlink_mmse.h>
#include <gnuradio/ccm/dsp/path_resolver.h>
#include <gnuradio/ccm/dsp/spatial_weights.h>
#include <gnuradio/ccm/dsp/uplink_chain.h>
#include <gnuradio/ccm/dsp/uplink_mmse.h>
#include <gnuradio/ccm/dsp/wideband_beamformer.h>
#include <pybind11/stl.h>

namespace gr::ccm::bindings {

using namespace dsp;
using namespace pybind11::literals;

namespace {

using Input = Buffer<const cfloat>;
using Output = Buffer<cfloat>;
using Data = const py::buffer&;

void run_uplink(Stage<UplinkChain>& stage,
                int users,
                Data info,
                Data ls,
                Data bearings,
                Data pas,
                Data estimate,
                const std::optional<py::buffer>& earlier)
{
    const std::size_t rows = stage.rows(users), values = rows * stage.link.antennas();
    const Buffer<RowInfo> row_info(info, rows);
    const Input in(ls, values),
        before(earlier.value_or(ls), earlier ? values * (stage.link.config().memory - 1) : values);
    const Buffer<Bearing> found(bearings, rows);
    const Buffer<float> spectrum(pas, rows * stage.link.cells());
    const Output out(estimate, values);
    stage.run([&](auto& kernel) {
        kernel.process({ row_info, users }, in, earlier ? &before[0] : nullptr, found, spectrum,
                       out);
    });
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

struct DownlinkStage : Stage<DownlinkMmse> {
    DownlinkStage(const Link& settings, int subcarriers, int count)
        : Stage(settings, subcarriers, count),
          beams(count),
          values(std::size_t(subcarriers) * settings.antennas())
    {
    }

    const std::size_t beams, values;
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

void run_downlink(DownlinkStage& stage,
                  int users,
                  Data info,
                  Data pas,
                  Data beams,
                  Data eigenvalues,
                  Data feedback,
                  Data noise,
                  Data estimate)
{
    const std::size_t rows = stage.rows(users), count = users * stage.beams;
    const Buffer<RowInfo> user_info(info, users);
    const Buffer<const float> spectrum(pas, rows * stage.link.cells()), values(eigenvalues, count),
        noise_power(noise, users);
    const Input vectors(beams, count * stage.values), heard(feedback, count);
    const Output out(estimate, users * stage.values);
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

template <class Bound, class... Extra, class... Names>
auto bind_stage(py::module_& module, const char* name, const Names&... names)
{
    const auto make = [](const Link& link, Extra... extra) {
        const WithoutGil released;
        return std::make_unique<Bound>(link, extra...);
    };
    return py::class_<Bound>(module, name)
        .def(py::init(make), "link"_a, names...)
        .def("busy", [](Bound& stage) { return stage.busy(); });
}

template <class Kernel>
py::bytes save(Stage<Kernel>& stage)
{
    Archive archive;
    stage.run([&](auto& kernel) { kernel.transfer(archive); });
    return archive.bytes();
}

template <class Kernel>
void restore(Stage<Kernel>& stage, const py::bytes& state)
{
    Archive archive(state);
    stage.run([&](auto& kernel) { kernel.transfer(archive); });
}

py::bytes footprints_of(Stage<UplinkChain>& stage)
{
    std::vector<Footprint> footprints;
    stage.run([&](auto& kernel) { footprints = kernel.footprints(); });
    return bytes_of(footprints);
}

std::vector<int> run_scheduler(Stage<AdmaScheduler>& stage, Data footprints)
{
    return stage.kernel.update(Buffer<const Footprint>(footprints, stage.link.users()));
}

void run_weights(const std::string& method,
                 int use,
                 int count,
                 int users,
                 int antennas,
                 Data channels,
                 Data noise,
                 Data errors,
                 Data weights,
                 Data inseparable)
{
    SpatialWeights kernel(users, antennas, method, SpatialWeights::Use(use));
    const std::size_t rows = std::size_t(count) * users;
    const Input in(channels, rows * antennas);
    const Buffer<const float> noise_powers(noise, count), error_powers(errors, rows);
    const Output out(weights, rows * antennas);
    const Buffer<bool> flags(inseparable, rows);
    const WithoutGil released;
    for (std::size_t first = 0; first < rows; first += users) {
        kernel.compute(in + first * antennas, noise_powers[first / users], error_powers + first,
                       out + first * antennas);
        for (int user = 0; user < users; ++user)
            flags[first + user] = kernel.is_inseparable(user);
    }
}

void bind_stages(py::module_& module)
{
    module.def("spatial_weights", &run_weights, "method"_a, "use"_a, "count"_a, "users"_a,
               "antennas"_a, "channels"_a, "noise"_a, "errors"_a, "weights"_a, "inseparable"_a);
    const py::arg users("users"), info("info"), ls("ls"), pas("pas"), bearings("bearings"),
        estimate("estimate"), beams("beams"), eigenvalues("eigenvalues");
    bind_stage<Stage<UplinkChain>>(module, "UplinkChain")
        .def("__call__", &run_uplink, users, info, ls, bearings, pas, estimate,
             "earlier"_a = py::none())
        .def("footprints", &footprints_of)
        .def("save", &save<UplinkChain>)
        .def("restore", &restore<UplinkChain>, "state"_a);
    bind_stage<Stage<AngleEstimator>>(module, "AngleEstimator")
        .def("__call__", &run_angles, users, info, ls, bearings, "separated"_a);
    bind_stage<Stage<UplinkMmse>>(module, "UplinkMmse")
        .def("__call__", &run_mmse, users, info, "channel"_a, pas, estimate);
    bind_stage<Stage<AdaptiveReconstructor>>(module, "SnapshotFit")
        .def("__call__", &run_fit, "count"_a, "snapshots"_a, info, pas, "bearing"_a);
    bind_stage<Stage<Beamformer>>(module, "Beamformer")
        .def("__call__", &run_beams, users, info, pas, "user_info"_a, beams, eigenvalues);
    module.def("sum_training", &run_sums, "count"_a, beams, "subcarriers"_a, "heard"_a, "noise"_a,
               "feedback"_a);
    bind_stage<WidebandBeamStage, std::vector<int>, int>(module, "WidebandBeamformer",
                                                         "subcarriers"_a, beams)
        .def("__call__", &WidebandBeamStage::operator(), users, info, pas, "delays"_a,
             "user_info"_a, beams, eigenvalues);
    bind_stage<DownlinkStage, int, int>(module, "DownlinkMmse", "subcarriers"_a, beams)
        .def("__call__", &run_downlink, users, info, pas, beams, eigenvalues, "feedback"_a,
             "noise"_a, estimate);
    bind_stage<Stage<DenseCovariance>, bool>(module, "DenseCovariance", "downlink"_a)
        .def("__call__", &run_covariance, users, info, pas, "covariance"_a);
    bind_stage<PathStage, std::vector<int>>(module, "PathResolver", "subcarriers"_a)
        .def("__call__", &PathStage::operator(), users, info, ls, "path_info"_a, "gains"_a,
             "delays"_a, "response"_a, "earlier"_a = py::none(), "pas"_a = py::none())
        .def("save", [](PathStage& stage) { return save<PathResolver>(stage); })
        .def(
            "restore",
            [](PathStage& stage, const py::bytes& state) { restore<PathResolver>(stage, state); },
            "state"_a);
    bind_stage<Stage<AdmaScheduler>, int, float, int>(module, "AdmaScheduler", "pilots"_a,
                                                      "guard_bins"_a, "latency_frames"_a)
        .def("__call__", &run_scheduler, "footprints"_a)
        .def(
            "set_present",
            [](Stage<AdmaScheduler>& stage, int user, bool present) {
                stage.kernel.set_present(user, present);
            },
            "user"_a, "present"_a)
        .def("save", &save<AdmaScheduler>)
        .def("restore", &restore<AdmaScheduler>, "state"_a);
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
