// SPDX-License-Identifier: GPL-3.0-or-later
#include "settings.h"

#include "buffers.h"

#include <gnuradio/ccm/dsp/channel_model.h>
#include <gnuradio/ccm/dsp/frame_format.h>
#include <gnuradio/ccm/dsp/link.h>
#include <pybind11/complex.h>
#include <pybind11/stl.h>

namespace gr::ccm::bindings {

using namespace dsp;

namespace {

//! [cell][azimuth, elevation, weight]
py::bytes describe_cells(const Link& link)
{
    std::vector<double> table;
    for (int cell = 0; cell < link.cells(); ++cell) {
        const auto angles = link.grid().angles_deg(link.grid().point(cell));
        table.insert(table.end(), { angles[0], angles[1], link.grid().weights()[cell] });
    }
    return bytes_of(table);
}

void bind_link(py::module_& module)
{
    py::enum_<Method>(module, "Method")
        .value("adaptive", Method::adaptive)
        .value("ic_pccm", Method::ic_pccm)
        .value("sbem", Method::sbem)
        .value("cf_iccm", Method::cf_iccm)
        .value("mc_iccm", Method::mc_iccm)
        .value("cs", Method::cs)
        .value("ls", Method::ls);
    py::enum_<PasSolver>(module, "PasSolver")
        .value("dtft", PasSolver::dtft)
        .value("ls", PasSolver::ls);
    py::enum_<PasShape>(module, "PasShape")
        .value("uniform", PasShape::uniform)
        .value("laplacian", PasShape::laplacian);
    py::class_<LinkConfig>(module, "LinkConfig")
        .def(py::init<std::vector<Vec3>, std::vector<bool>, double, std::optional<double>, Method,
                      std::optional<int>, bool, std::optional<int>, PasSolver, PasShape,
                      std::optional<double>, int, int, int, int, bool>());
    py::class_<GridAxis>(module, "GridAxis")
        .def_readonly("cells", &GridAxis::cells)
        .def_readonly("cells_per_bin", &GridAxis::cells_per_bin)
        .def_readonly("pitch_m", &GridAxis::pitch_m);
    py::class_<Link>(module, "Link")
        .def(py::init<LinkConfig>())
        .def_property_readonly("antennas", &Link::antennas)
        .def_property_readonly("cells", &Link::cells)
        .def_property_readonly("users", &Link::users)
        .def_property_readonly("paths", &Link::paths)
        .def_property_readonly("rows", &Link::rows)
        .def_property_readonly("beams", &Link::beams)
        .def_property_readonly("kappa", &Link::kappa)
        .def_property_readonly("uses_covariance", &Link::uses_covariance)
        .def_property_readonly("on_lattice",
                               [](const Link& link) {
                                   return link.grid().layout() != DirectionGrid::Layout::irregular;
                               })
        .def_property_readonly(
            "axes",
            [](const Link& link) { return std::pair(link.grid().axis(0), link.grid().axis(1)); })
        .def("angles_at", [](const Link& link, double row,
                             double column) { return link.grid().angles_deg({ row, column }); })
        .def("_describe_cells", &describe_cells);
}

void bind_format(py::module_& module)
{
    py::enum_<Scheduling>(module, "Scheduling")
        .value("fixed", Scheduling::fixed)
        .value("live", Scheduling::live)
        .value("lockstep", Scheduling::lockstep);
    py::class_<FrameConfig>(module, "FrameConfig")
        .def(py::init<int, int, int, int, int, int, int, int, Scheduling, int, double, double, int,
                      double>());
    py::class_<FrameFormat>(module, "FrameFormat")
        .def(py::init<FrameConfig>())
        .def_property_readonly("values", &FrameFormat::values)
        .def_property_readonly("fft_size", &FrameFormat::fft_size)
        .def_property_readonly("period", &FrameFormat::period)
        .def_property_readonly("uplink_length", &FrameFormat::uplink_length)
        .def_property_readonly("training_length", &FrameFormat::training_length)
        .def("spreading_gain", &FrameFormat::spreading_gain, py::arg("downlink"))
        .def("check_period", &FrameFormat::check_period, py::arg("downlink"));
    module.def("srs_sequence", &srs_sequence);
}

void bind_channel(py::module_& module)
{
    py::class_<Ray>(module, "Ray").def(py::init<double, double, double, int>());
    py::class_<UserModel>(module, "UserModel")
        .def(py::init<double, double, std::optional<double>, std::vector<Ray>,
                      std::vector<double>>());
    py::class_<ChannelModel>(module, "ChannelModel")
        .def(py::init<std::vector<Vec3>, double, std::optional<double>, std::vector<UserModel>,
                      std::uint64_t>())
        .def("_gains", [](ChannelModel& model, int user, std::int64_t frame, bool downlink,
                          const py::buffer& gains) {
            const std::size_t paths = model.users().at(user).delays_samples.size();
            model.gains(user, frame, downlink, Buffer<cfloat>(gains, paths * model.antennas()));
        });
}

} // namespace

void bind_settings(py::module_& module)
{
    bind_link(module);
    bind_format(module);
    bind_channel(module);
    module.attr("max_antennas") = max_antennas;
    module.attr("max_users") = max_users;
    module.attr("max_paths") = max_paths;
    module.attr("max_subcarriers") = max_subcarriers;
}

} // namespace gr::ccm::bindings
