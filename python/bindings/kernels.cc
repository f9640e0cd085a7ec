// SPDX-License-Identifier: GPL-3.0-or-later
// The stages on batches in Python's buffers. Each call gives up the GIL while it computes.
#include "settings.h"
#include "signal_kernels.h"
#include "stage.h"
#include "wideband_kernels.h"

#include <gnuradio/ccm/dsp/adaptive_reconstructor.h>
#include <gnuradio/ccm/dsp/adma_scheduler.h>
#include <gnuradio/ccm/dsp/angle_estimator.h>
#include <gnuradio/ccm/dsp/beamformer.h>
#include <gnuradio/ccm/dsp/chain_monitor.h>
#include <gnuradio/ccm/dsp/dense_covariance.h>
#include <gnuradio/ccm/dsp/downlink_mmse.h>
#include <gnuradio/ccm/dsp/spatial_weights.h>
#include <gnuradio/ccm/dsp/uplink_chain.h>
#include <gnuradio/ccm/dsp/uplink_mmse.h>
#include <pybind11/stl.h>

namespace gr::ccm::bindings {

using namespace dsp;
using namespace pybind11::literals;

namespace {

struct UplinkStage : Stage<UplinkChain> {
    UplinkStage(const Link& settings, const std::vector<int>& subcarriers)
        : Stage(settings, subcarriers),
          parts(subcarriers.empty() ? settings.paths() : 1),
          values(parts * std::max<std::size_t>(subcarriers.size(), 1) * settings.antennas())
    {
    }

    void operator()(int users,
                    Data info,
                    Data ls,
                    Data channel,
                    Data paths,
                    Data bearings,
                    Data pas,
                    Data delays)
    {
        const std::size_t count = rows(users);
        const Buffer<RowInfo> user_info(info, users * parts), path_info(paths, count);
        const Input in(ls, users * values);
        const Output out(channel, users * values);
        const Buffer<Bearing> found(bearings, count);
        const Buffer<float> spectra(pas, count * link.cells()), times(delays, count);
        run([&](auto& chain) {
            chain.process(LsFrame{ { user_info, users }, in },
                          { out, path_info, found, spectra, times });
        });
    }

    const std::size_t parts, values; //!< of a user. Without subcarriers it comes as paths.
};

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

//! Of one frame: its fault's sentence, code and channels, and its warning.
//! \p chains have the delay and the offset that the samples showed, if they were inspected.
auto run_monitor(Stage<ChainMonitor>& stage,
                 Data info,
                 Data ls,
                 const std::vector<std::array<float, 2>>& chains)
{
    BurstReport report;
    for (const auto& [delay, offset] : chains)
        report.chains.push_back({ delay, offset });
    const Buffer<RowInfo> users(info, stage.link.users());
    const std::size_t values =
        std::size_t(stage.link.users()) * stage.link.antennas() * stage.kernel.subcarriers();
    const Fault& fault =
        stage.kernel.judge({ users, stage.link.users() }, Input(ls, values), report);
    return std::tuple(fault.sentence(), std::string(Fault::name_of(fault.code())), fault.channels(),
                      stage.kernel.warning());
}

py::bytes footprints_of(UplinkStage& stage)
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
    bind_stage<UplinkStage, std::vector<int>>(module, "UplinkChain", "subcarriers"_a)
        .def("__call__", &UplinkStage::operator(), users, info, ls, "channel"_a, "paths"_a,
             bearings, pas, "delays"_a)
        .def("footprints", &footprints_of)
        .def("save", &save<UplinkStage>)
        .def("restore", &restore<UplinkStage>, "state"_a);
    bind_stage<Stage<AngleEstimator>>(module, "AngleEstimator")
        .def("__call__", &run_angles, users, info, ls, bearings, "separated"_a);
    bind_stage<Stage<UplinkMmse>>(module, "UplinkMmse")
        .def("__call__", &run_mmse, users, info, "channel"_a, pas, estimate);
    bind_stage<Stage<AdaptiveReconstructor>>(module, "SnapshotFit")
        .def("__call__", &run_fit, "count"_a, "snapshots"_a, info, pas, "bearing"_a);
    bind_stage<Stage<Beamformer>>(module, "Beamformer")
        .def("__call__", &run_beams, users, info, pas, "user_info"_a, beams, eigenvalues);
    bind_stage<DownlinkStage, int, int>(module, "DownlinkMmse", "subcarriers"_a, beams)
        .def("__call__", &run_downlink, users, info, pas, beams, eigenvalues, "feedback"_a,
             "noise"_a, estimate);
    bind_stage<Stage<DenseCovariance>, bool>(module, "DenseCovariance", "downlink"_a)
        .def("__call__", &run_covariance, users, info, pas, "covariance"_a);
    bind_stage<Stage<ChainMonitor>, int, double>(module, "ChainMonitor", "subcarriers"_a,
                                                 "tolerance_deg"_a)
        .def("__call__", &run_monitor, info, ls, "chains"_a = std::vector<std::array<float, 2>>());
    bind_stage<Stage<AdmaScheduler>, int, float, int>(module, "AdmaScheduler", "pilots"_a,
                                                      "guard_bins"_a, "latency_frames"_a)
        .def("__call__", &run_scheduler, "footprints"_a)
        .def(
            "set_present",
            [](Stage<AdmaScheduler>& stage, int user, bool present) {
                stage.kernel.set_present(user, present);
            },
            "user"_a, "present"_a)
        .def("save", &save<Stage<AdmaScheduler>>)
        .def("restore", &restore<Stage<AdmaScheduler>>, "state"_a);
}

} // namespace

PYBIND11_MODULE(_kernels, module)
{
    bind_settings(module);
    bind_stages(module);
    bind_wideband_stages(module);
    bind_signals(module);
    module.attr("pybind11_version") =
        py::make_tuple(PYBIND11_VERSION_MAJOR, PYBIND11_VERSION_MINOR);
}

} // namespace gr::ccm::bindings
