// SPDX-License-Identifier: GPL-3.0-or-later
#include "bind_block.h"

#include <gnuradio/ccm/payload.h>
#include <gnuradio/ccm/spatial_filter.h>

namespace gr::ccm::bindings {

namespace {

using Points = const std::vector<dsp::cfloat>&;
using Indices = const std::vector<int>&;
using Text = const std::string&;

spatial_filter::settings filter_settings(Text method,
                                         int frame_length,
                                         Indices subcarriers,
                                         int fft_size,
                                         std::optional<float> noise_power,
                                         bool vectors)
{
    return { method, frame_length, subcarriers, fft_size, noise_power.value_or(dsp::unknown),
             vectors };
}

void bind_filters(py::module_& m)
{
    constexpr auto inseparable = "The users whom the array could not separate in the last frame.";
    Bound<combiner>(m, "combiner", help::combiner)
        .def(py::init([](Link link, Text method, int length, Indices subcarriers, int fft_size,
                         std::optional<float> noise, bool vectors) {
                 return combiner::make(
                     link, filter_settings(method, length, subcarriers, fft_size, noise, vectors));
             }),
             "link"_a, "method"_a = "mmse", "frame_length"_a = 0,
             "subcarriers"_a = std::vector<int>(), "fft_size"_a = 0, "noise_power"_a = py::none(),
             "vectors"_a = false)
        .def("inseparable", [](const combiner& block) { return block.inseparable(); }, inseparable);
    Bound<precoder>(m, "precoder", help::precoder)
        .def(py::init([](Link link, Text method, int length, Indices subcarriers, int fft_size,
                         std::optional<float> noise, bool per_antenna, bool vectors) {
                 return precoder::make(
                     link, filter_settings(method, length, subcarriers, fft_size, noise, vectors),
                     per_antenna);
             }),
             "link"_a, "method"_a = "rzf", "frame_length"_a = 0,
             "subcarriers"_a = std::vector<int>(), "fft_size"_a = 0, "noise_power"_a = py::none(),
             "per_antenna"_a = false, "vectors"_a = false)
        .def("inseparable", [](const precoder& block) { return block.inseparable(); }, inseparable);
}

} // namespace

void bind_data(py::module_& m)
{
    bind_filters(m);
    bind_block<payload_transmitter, Format, Points, int>(
        m, "payload_transmitter", help::payload_transmitter, "frame_format"_a, "points"_a,
        "user"_a = 0);
    Bound<payload_precoder>(m, "payload_precoder", help::payload_precoder)
        .def(py::init([](Link link, Format format, Points points, Text method, bool per_antenna,
                         bool matched, int age) {
                 return payload_precoder::make(
                     link, format, points,
                     payload_precoder::settings{ method, per_antenna, matched, age });
             }),
             "link"_a, "frame_format"_a, "points"_a, "method"_a = "rzf", "per_antenna"_a = false,
             "matched"_a = false, "age_frames"_a = 0)
        .def("age_frames", &payload_precoder::age_frames,
             "The mean of the frames between an estimate's training and its use.");
    Bound<payload_receiver>(m, "payload_receiver", help::payload_receiver)
        .def(py::init(
                 [](Link link, Format format, Points points, std::optional<int> user, Text method) {
                     return user ? payload_receiver::make(format, points, *user)
                                 : payload_receiver::make(link, format, points, method);
                 }),
             "link"_a, "frame_format"_a, "points"_a, "user"_a = py::none(), "method"_a = "mmse")
        .def(
            "figures",
            [](const payload_receiver& block) {
                const auto sums = block.sums();
                const double heard = double(sums.heard);
                return py::dict("frames"_a = sums.frames, "heard"_a = sums.heard,
                                "ber"_a = sums.bit_errors / heard,
                                "evm_db"_a = 10 * std::log10(sums.error_power / heard),
                                "sum_rate"_a = sums.rate / double(sums.frames));
            },
            "BER and EVM of the data that were `heard`, and the sum rate over all `frames`.");
}

} // namespace gr::ccm::bindings
