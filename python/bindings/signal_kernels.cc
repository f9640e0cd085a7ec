// SPDX-License-Identifier: GPL-3.0-or-later
#include "signal_kernels.h"

#include "stage.h"

#include <gnuradio/ccm/dsp/ofdm_symbols.h>
#include <gnuradio/ccm/dsp/signal_receiver.h>
#include <pybind11/complex.h>
#include <pybind11/stl.h>

namespace gr::ccm::bindings {

using namespace dsp;
using namespace pybind11::literals;

namespace {

//! A design comes as a dictionary with its members' names. Complex tables in it are bytes.
class Fields
{
public:
    explicit Fields(py::handle dictionary) : d_dictionary(dictionary.cast<py::dict>()) {}

    template <class T>
    const Fields& operator()(const char* name, T& member) const
    {
        member = d_dictionary[name].template cast<T>();
        return *this;
    }
    const Fields& operator()(const char* name, std::vector<cfloat>& member) const
    {
        const std::string bytes = d_dictionary[name].cast<py::bytes>();
        member.resize(bytes.size() / sizeof(cfloat));
        std::copy_n(bytes.data(), member.size() * sizeof(cfloat),
                    reinterpret_cast<char*>(member.data()));
        return *this;
    }

private:
    py::dict d_dictionary;
};

#define FIELD(name) (#name, design.name)

SearchDesign search_design(py::handle given)
{
    SearchDesign design;
    Fields{ given } FIELD(size) FIELD(decimation) FIELD(bins) FIELD(samples) FIELD(independent)
        FIELD(head_start) FIELD(head_length) FIELD(offset_step) FIELD(largest_offset)
            FIELD(head_thresholds) FIELD(thresholds) FIELD(tries) FIELD(parts)
                FIELD(least_agreement);
    return design;
}

WaveformDesign waveform_design(const py::dict& given)
{
    WaveformDesign design;
    Fields{ given } FIELD(samples) FIELD(margin) FIELD(step) FIELD(taps) FIELD(subcarriers)
        FIELD(tap_solver) FIELD(response_solver) FIELD(noise_gain);
    design.search = search_design(given["search"]);
    return design;
}

CombUser comb_user(py::handle given)
{
    CombUser design;
    Fields{ given } FIELD(user) FIELD(window) FIELD(delay) FIELD(despreading);
    return design;
}

CombDesign comb_design(py::handle given)
{
    CombDesign design;
    Fields{ given } FIELD(first_bin) FIELD(symbols) FIELD(segments) FIELD(aligns) FIELD(pilots)
        FIELD(windows);
    for (const py::handle user : given["users"])
        design.users.push_back(comb_user(user));
    return design;
}

GridDesign grid_design(const py::dict& given)
{
    GridDesign design;
    Fields{ given } FIELD(fft_size) FIELD(symbols) FIELD(frames) FIELD(first_frame)
        FIELD(subcarriers) FIELD(shifts) FIELD(overlapping) FIELD(false_chance) FIELD(least_share);
    for (const py::handle comb : given["combs"])
        design.combs.push_back(comb_design(comb));
    return design;
}

BlockDesign block_design(const py::dict& given)
{
    BlockDesign design;
    std::vector<std::pair<cfloat, double>> chains;
    Fields{ given } FIELD(length) FIELD(bins) FIELD(holds_dc) FIELD(squelch_db)
        FIELD(widths)("chains", chains);
    for (const auto& [gain, delay] : chains)
        design.chains.push_back({ gain, delay });
    return design;
}

#undef FIELD

std::vector<const cfloat*> rows_of(const cfloat* table, int rows, std::size_t length)
{
    std::vector<const cfloat*> pointers;
    for (int row = 0; row < rows; ++row)
        pointers.push_back(table + row * length);
    return pointers;
}

py::tuple described(const Fault& fault)
{
    return py::make_tuple(fault.sentence(), Fault::name_of(fault.code()), fault.channels());
}

//! One receiver is for one thread.
py::list receive(SignalReceiver& kernel, Data piece, int items)
{
    const std::size_t length = std::size_t(items) * kernel.layout().item_length;
    const Input samples(piece, kernel.channels() * length);
    std::vector<ReceivedFrame> frames;
    {
        const WithoutGil released;
        kernel.receive(rows_of(samples, kernel.channels(), length).data(), items,
                       [&](const ReceivedFrame& frame) { frames.push_back(frame); });
    }
    py::list found;
    for (const ReceivedFrame& frame : frames) {
        py::list users, chains;
        for (const ReceivedFrame::User& user : frame.users)
            users.append(py::make_tuple(described(frame.fault ? frame.fault : Fault(user.fault)),
                                        user.noise_power, user.interference_power, user.offset,
                                        user.centre));
        for (const BurstReport::Chain& chain : frame.chains)
            chains.append(py::make_tuple(chain.delay_samples, chain.offset_hz));
        found.append(py::make_tuple(frame.start, bytes_of(frame.values), users, chains,
                                    described(frame.warning)));
    }
    return found;
}

auto search(const py::dict& design, Data piece, int channels, int count)
{
    const Input samples(piece, std::size_t(channels) * count);
    std::vector<std::tuple<int, double, float>> found;
    for (const WaveformMatch& match :
         find_waveform(search_design(design), rows_of(samples, channels, count), count))
        found.emplace_back(match.start, match.offset, match.power);
    return found;
}

//! From [channel][sample] to [channel][symbol][bin].
void demodulate(OfdmSymbols& kernel,
                int channels,
                std::size_t count,
                std::size_t symbols,
                Data samples,
                Data bins)
{
    const std::size_t size = kernel.fft_size();
    const Input in(samples, channels * count);
    const Output out(bins, channels * symbols * size);
    const WithoutGil released;
    for (std::size_t symbol = 0, first = 0;
         symbol < symbols && first + kernel.next_length() <= count; ++symbol) {
        for (int m = 0; m < channels; ++m)
            kernel.transform(in + m * count + first, 1, out + (m * symbols + symbol) * size);
        first += kernel.next_length();
        kernel.advance();
    }
}

} // namespace

void bind_signals(py::module_& module)
{
    using Flags = const std::vector<bool>&;
    const py::arg design("design"), active("active");
    py::class_<SignalReceiver, std::shared_ptr<SignalReceiver>>(module, "SignalReceiver")
        .def("receive", &receive, "piece"_a, "items"_a);
    module.def(
        "waveform_receiver",
        [](const py::dict& given, Flags used, bool follows) {
            return std::make_shared<SignalReceiver>(waveform_design(given), used, follows);
        },
        design, active, "follows"_a);
    module.def(
        "grid_receiver",
        [](const py::dict& given, Flags used) {
            return std::make_shared<SignalReceiver>(grid_design(given), used);
        },
        design, active);
    module.def(
        "block_receiver",
        [](const py::dict& given, Flags used) {
            return std::make_shared<SignalReceiver>(block_design(given), used);
        },
        design, active);
    module.def("find_waveform", &search, design, "piece"_a, "channels"_a, "count"_a);
    py::class_<OfdmSymbols, std::shared_ptr<OfdmSymbols>>(module, "OfdmSymbols")
        .def(py::init<int, std::vector<int>, int, double>(), "fft_size"_a, "prefixes"_a, "early"_a,
             "carrier"_a)
        .def("__call__", &demodulate, "channels"_a, "count"_a, "symbols"_a, "samples"_a, "bins"_a);
}

} // namespace gr::ccm::bindings
