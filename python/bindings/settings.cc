// SPDX-License-Identifier: GPL-3.0-or-later
#include "settings.h"

#include "buffers.h"

#include <gnuradio/ccm/dsp/channel_model.h>
#include <gnuradio/ccm/dsp/fault.h>
#include <gnuradio/ccm/dsp/fields.h>
#include <gnuradio/ccm/dsp/frame_format.h>
#include <gnuradio/ccm/dsp/link.h>
#include <pybind11/complex.h>
#include <pybind11/stl.h>

namespace gr::ccm::bindings {

using namespace dsp;
using namespace pybind11::literals;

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

void respond(const ArrayResponse& array,
             std::size_t waves,
             const py::buffer& directions,
             const py::buffer& carriers_hz,
             const py::buffer& responses,
             double range_m,
             double slant_deg)
{
    const Buffer<const Vec3> direction(directions, waves);
    const Buffer<const double> carrier_hz(carriers_hz, waves);
    const Buffer<std::complex<double>> response(responses, waves * array.antennas());
    for (std::size_t i = 0; i < waves; ++i) {
        array.respond({ direction[i], carrier_hz[i], range_m, slant_deg },
                      response + i * array.antennas());
        if (PyErr_CheckSignals())
            throw py::error_already_set();
    }
}

//! What numpy.dtype takes, and the bytes of a record with its defaults.
template <class Record, class Table>
std::pair<py::dict, py::bytes> describe_record(const Table& table)
{
    const std::vector<Record> blank(1);
    py::list names, formats, offsets;
    for_each_field(table, [&](const auto& field) {
        const auto& member = blank[0].*field.member;
        const std::string format = py::format_descriptor<std::decay_t<decltype(member)>>::format();
        names.append(field.name);
        formats.append(field.count > 1 ? std::to_string(field.count) + format : format);
        offsets.append(reinterpret_cast<const char*>(&member) -
                       reinterpret_cast<const char*>(blank.data()));
    });
    return { py::dict("names"_a = names, "formats"_a = formats, "offsets"_a = offsets,
                      "itemsize"_a = sizeof(Record)),
             bytes_of(blank) };
}

void bind_link(py::module_& module)
{
    using Numbers = std::vector<double>;
    py::class_<Elements>(module, "Elements")
        .def(py::init([](Numbers slants, std::vector<Vec3> facings) {
                 return Elements{ slants, facings, nullptr };
             }),
             "slants_deg"_a, "facings"_a)
        .def(
            "set_table",
            [](Elements& elements, Numbers carriers, Numbers azimuths, Numbers elevations,
               const py::buffer& gains) {
                const auto count = std::size_t(gains.request().size);
                const cfloat* first = Buffer<const cfloat>(gains, count);
                elements.table = std::make_shared<ResponseTable>(
                    ResponseTable{ carriers, azimuths, elevations, { first, first + count } });
            },
            "carriers_hz"_a, "azimuths_deg"_a, "elevations_deg"_a, "gains"_a);
    py::class_<ArrayResponse>(module, "ArrayResponse")
        .def(py::init<std::vector<Vec3>, std::vector<bool>, Elements>(), "positions_m"_a,
             "active"_a, "elements"_a)
        .def("respond", &respond, "waves"_a, "directions"_a, "carriers_hz"_a, "responses"_a,
             "range_m"_a, "slant_deg"_a);
    py::class_<MethodTraits>(module, "MethodTraits", "A row of the table of methods.")
        .def_readonly("name", &MethodTraits::name)
        .def_readonly("label", &MethodTraits::label)
        .def_property_readonly(
            "options",
            [](const MethodTraits& traits) {
                std::vector<std::string> names{ traits.has(MethodTraits::locates_users) ? "memory"
                                                                                        : "kappa" };
                if (traits.has(MethodTraits::takes_pas_solver))
                    names.push_back("pas");
                if (traits.has(MethodTraits::takes_pas_shape))
                    names.push_back("pas_shape");
                return names;
            },
            "Of those that only some methods take.");
    module.def("methods", [] {
        std::vector<MethodTraits> table;
        for (const Method method : all_methods())
            table.push_back(traits_of(method));
        return table;
    });
    py::enum_<PasSolver>(module, "PasSolver")
        .value("dtft", PasSolver::dtft)
        .value("ls", PasSolver::ls);
    py::enum_<PasShape>(module, "PasShape")
        .value("uniform", PasShape::uniform)
        .value("laplacian", PasShape::laplacian);
    py::class_<LinkConfig>(module, "LinkConfig")
        .def(py::init())
        .def_property(
            "method", [](const LinkConfig& config) { return traits_of(config.method).name; },
            [](LinkConfig& config, std::string_view name) { config.method = method_named(name); })
        .def_readwrite("positions_m", &LinkConfig::positions_m)
        .def_readwrite("active", &LinkConfig::active)
        .def_readwrite("uplink_hz", &LinkConfig::uplink_hz)
        .def_readwrite("downlink_hz", &LinkConfig::downlink_hz)
        .def_readwrite("beams", &LinkConfig::beams)
        .def_readwrite("auto_beams", &LinkConfig::auto_beams)
        .def_readwrite("kappa", &LinkConfig::kappa)
        .def_readwrite("pas_solver", &LinkConfig::pas_solver)
        .def_readwrite("pas_shape", &LinkConfig::pas_shape)
        .def_readwrite("mu", &LinkConfig::mu)
        .def_readwrite("users", &LinkConfig::users)
        .def_readwrite("paths", &LinkConfig::paths)
        .def_readwrite("memory", &LinkConfig::memory)
        .def_readwrite("threads", &LinkConfig::threads)
        .def_readwrite("tracking", &LinkConfig::tracking)
        .def_readwrite("elements", &LinkConfig::elements)
        .def_readwrite("nearest_m", &LinkConfig::nearest_m);
    py::class_<GridAxis>(module, "GridAxis")
        .def_readonly("cells", &GridAxis::cells)
        .def_readonly("cells_per_bin", &GridAxis::cells_per_bin)
        .def_readonly("pitch_m", &GridAxis::pitch_m);
    py::class_<Link>(module, "Link")
        .def(py::init<LinkConfig>(), "config"_a)
        .def_property_readonly("antennas", &Link::antennas)
        .def_property_readonly("cells", &Link::cells, "Of the PAS.")
        .def_property_readonly("users", &Link::users)
        .def_property_readonly("paths", &Link::paths)
        .def_property_readonly("rows", &Link::rows, "Users times paths.")
        .def_property_readonly("beams", &Link::beams, "ν, the downlink training beams.")
        .def_property_readonly("kappa", &Link::kappa, "κ, the bins in the window.")
        .def_property_readonly("uses_covariance", &Link::uses_covariance,
                               "Whether the method estimates by MMSE.")
        .def_property_readonly("locates_users", &Link::locates_users,
                               "Whether the method finds the angles from its PAS, with no window.")
        .def_property_readonly("on_lattice",
                               [](const Link& link) {
                                   return link.grid().layout() != DirectionGrid::Layout::irregular;
                               })
        .def_property_readonly(
            "axes",
            [](const Link& link) { return std::pair(link.grid().axis(0), link.grid().axis(1)); })
        .def(
            "angles_at",
            [](const Link& link, double row, double column) {
                return link.grid().angles_deg({ row, column });
            },
            "row"_a, "column"_a, "Azimuth and elevation of a place on the grid, in degrees.")
        .def("_describe_cells", &describe_cells);
}

void bind_format(py::module_& module)
{
    py::enum_<Scheduling>(module, "Scheduling")
        .value("fixed", Scheduling::fixed)
        .value("live", Scheduling::live)
        .value("lockstep", Scheduling::lockstep);
    py::class_<FrameConfig>(module, "FrameConfig")
        .def(py::init())
        .def_readwrite("pilots", &FrameConfig::pilots)
        .def_readwrite("beams", &FrameConfig::beams)
        .def_readwrite("slot_length", &FrameConfig::slot_length)
        .def_readwrite("guard", &FrameConfig::guard)
        .def_readwrite("subcarriers", &FrameConfig::subcarriers)
        .def_readwrite("comb", &FrameConfig::comb)
        .def_readwrite("cyclic_shifts", &FrameConfig::cyclic_shifts)
        .def_readwrite("sequence_group", &FrameConfig::sequence_group)
        .def_readwrite("scheduling", &FrameConfig::scheduling)
        .def_readwrite("schedule_latency", &FrameConfig::schedule_latency)
        .def_readwrite("sample_rate_hz", &FrameConfig::sample_rate_hz)
        .def_readwrite("period_s", &FrameConfig::period_s)
        .def_readwrite("lead_frames", &FrameConfig::lead_frames)
        .def_readwrite("max_offset_hz", &FrameConfig::max_offset_hz)
        .def_readwrite("data_symbols", &FrameConfig::data_symbols)
        .def_readwrite("users", &FrameConfig::users)
        .def_readwrite("wideband_beams", &FrameConfig::wideband_beams);
    py::class_<FrameFormat>(module, "FrameFormat")
        .def(py::init<FrameConfig>(), "config"_a)
        .def_property_readonly("values", &FrameFormat::values, "Per antenna in an LS estimate.")
        .def_property_readonly("downlink_values", &FrameFormat::downlink_values,
                               "Per antenna in a downlink estimate.")
        .def_property_readonly("trained_beams", &FrameFormat::trained_beams,
                               "Per user, and values in its feedback.")
        .def_property_readonly("fft_size", &FrameFormat::fft_size, "Of a wideband pilot.")
        .def_property_readonly("period", &FrameFormat::period, "In samples.")
        .def_property_readonly("uplink_length", &FrameFormat::uplink_length,
                               "Samples in a frame of pilots.")
        .def_property_readonly("data_length", &FrameFormat::data_length,
                               "Samples at the end of each frame that the payload takes.")
        .def("burst_start", &dsp::FrameFormat::burst_start, "downlink"_a,
             "The sample of a period at which its preamble begins.")
        .def("payload_start", &dsp::FrameFormat::payload_start, "downlink"_a,
             "In samples after the preamble's start.")
        .def_property_readonly("training_length", &FrameFormat::training_length,
                               "Samples in a frame of training.")
        .def("spreading_gain", &FrameFormat::spreading_gain, "downlink"_a,
             "A sample's noise over that of the estimate made from it.")
        .def("check_period", &FrameFormat::check_period, "downlink"_a,
             "Refuses a period that the burst does not fit.");
    module.def("srs_sequence", &srs_sequence, "length"_a, "group"_a, "number"_a, "cyclic_shift"_a);
}

void bind_channel(py::module_& module)
{
    py::class_<Ray>(module, "Ray")
        .def(py::init<double, double, double, int>(), "azimuth_deg"_a, "elevation_deg"_a, "power"_a,
             "path"_a);
    py::class_<UserModel>(module, "UserModel")
        .def(py::init<double, double, std::optional<double>, std::vector<Ray>, std::vector<double>,
                      double, double, double>(),
             "azimuth_deg"_a, "drift_deg"_a, "doppler"_a, "rays"_a, "delays_samples"_a, "range_m"_a,
             "slant_deg"_a, "crossed_share"_a);
    py::class_<ChannelModel>(module, "ChannelModel")
        .def(py::init<ArrayResponse, double, std::optional<double>, std::vector<UserModel>,
                      std::uint64_t>(),
             "array"_a, "uplink_hz"_a, "downlink_hz"_a, "users"_a, "seed"_a)
        .def(
            "_gains",
            [](ChannelModel& model, int user, std::int64_t frame, bool downlink,
               const py::buffer& gains) {
                const std::size_t paths = model.users().at(user).delays_samples.size();
                model.gains(user, frame, downlink, Buffer<cfloat>(gains, paths * model.antennas()));
            },
            "user"_a, "frame"_a, "downlink"_a, "gains"_a);
}

} // namespace

void bind_settings(py::module_& module)
{
    bind_link(module);
    bind_format(module);
    bind_channel(module);
    module.def("fault_codes", [] {
        std::vector<std::string> names;
        for (int code = 0; code <= Fault::other; ++code)
            names.push_back(Fault::name_of(Fault::Code(code)));
        return names;
    });
    module.def(
        "describe_fault",
        [](std::string_view code, long first, long second) {
            return Fault(Fault::code_named(code), first, second).sentence();
        },
        "code"_a, "first"_a = 0, "second"_a = 0);
    module.def("row_info_record", [] { return describe_record<RowInfo>(row_fields); });
    module.def("bearing_record", [] { return describe_record<Bearing>(bearing_fields); });
    module.attr("max_antennas") = max_antennas;
    module.attr("max_users") = max_users;
    module.attr("max_paths") = max_paths;
    module.attr("max_subcarriers") = max_subcarriers;
}

} // namespace gr::ccm::bindings
