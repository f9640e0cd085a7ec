// SPDX-License-Identifier: GPL-3.0-or-later
#include "bind_block.h"
#include "hook.h"
#include "host_tuner.h"

#include <gnuradio/ccm/adma_scheduler.h>
#include <gnuradio/ccm/angle_estimator.h>
#include <gnuradio/ccm/burst_framer.h>
#include <gnuradio/ccm/chain_calibration.h>
#include <gnuradio/ccm/chain_corrector.h>
#include <gnuradio/ccm/chain_health.h>
#include <gnuradio/ccm/channel_aligner.h>
#include <gnuradio/ccm/covariance_reconstructor.h>
#include <gnuradio/ccm/dense_covariance.h>
#include <gnuradio/ccm/downlink_mmse.h>
#include <gnuradio/ccm/eigen_beamformer.h>
#include <gnuradio/ccm/frame_joiner.h>
#include <gnuradio/ccm/frame_sync.h>
#include <gnuradio/ccm/frame_tap.h>
#include <gnuradio/ccm/ls_estimator.h>
#include <gnuradio/ccm/nmse_probe.h>
#include <gnuradio/ccm/packet_link.h>
#include <gnuradio/ccm/path_resolver.h>
#include <gnuradio/ccm/pilot_transmitter.h>
#include <gnuradio/ccm/sbem_filter.h>
#include <gnuradio/ccm/simulated_channel.h>
#include <gnuradio/ccm/training_receiver.h>
#include <gnuradio/ccm/training_transmitter.h>
#include <gnuradio/ccm/uplink_chain.h>
#include <gnuradio/ccm/uplink_mmse.h>
#include <gnuradio/ccm/wideband_beamformer.h>
#include <pybind11/functional.h>

namespace gr::ccm::bindings {

namespace {

//! Its subcarriers are a count, or each value's index.
template <class Block>
void bind_wideband(py::module_& module, const char* name, const char* help)
{
    Bound<Block>(module, name, help)
        .def(py::init([](Link link, const std::variant<int, std::vector<int>>& subcarriers) {
                 return std::visit([&](const auto& each) { return Block::make(link, each); },
                                   subcarriers);
             }),
             "link"_a, "subcarriers"_a);
}

void bind_estimation(py::module_& m)
{
    bind_block<angle_estimator, Link>(m, "angle_estimator", help::angle_estimator, "link"_a);
    bind_block<sbem_filter, Link>(m, "sbem_filter", help::sbem_filter, "link"_a);
    bind_block<covariance_reconstructor, Link>(m, "covariance_reconstructor",
                                               help::covariance_reconstructor, "link"_a)
        .def("set_memory", &covariance_reconstructor::set_memory, "frames"_a,
             "From 1 to the link's memory.");
    bind_block<dense_covariance, Link, bool>(m, "dense_covariance", help::dense_covariance,
                                             "link"_a, "downlink"_a = false);
    bind_block<uplink_mmse, Link>(m, "uplink_mmse", help::uplink_mmse, "link"_a);
    bind_block<uplink_chain, Link, std::vector<int>>(m, "uplink_chain", help::uplink_chain,
                                                     "link"_a, "subcarriers"_a = std::vector<int>())
        .def("set_memory", &uplink_chain::set_memory, "frames"_a, "From 1 to the link's memory.");
    bind_block<eigen_beamformer, Link>(m, "eigen_beamformer", help::eigen_beamformer, "link"_a)
        .def("set_beam_limit", &eigen_beamformer::set_beam_limit, "beams"_a,
             "Trains fewer beams than the link has.")
        .def("set_probes", &eigen_beamformer::set_probes, "count"_a, "period"_a = 1,
             "In one frame of `period`, the weakest `count` beams give way to single antennas.");
    bind_wideband<path_resolver>(m, "path_resolver", help::path_resolver);
    bind_wideband<path_combiner>(m, "path_combiner", help::path_combiner);
    bind_block<wideband_beamformer, Link, Format>(
        m, "wideband_beamformer", help::wideband_beamformer, "link"_a, "frame_format"_a);
    Bound<downlink_mmse>(m, "downlink_mmse", help::downlink_mmse)
        .def(py::init([](Link link, int depth, double timeout_s, bool lockstep,
                         const std::optional<dsp::FrameFormat>& format) {
                 return downlink_mmse::make(link, depth, timeout_s, lockstep,
                                            format ? format->downlink_values() : 1,
                                            format ? format->trained_beams() : link.beams());
             }),
             "link"_a, "depth"_a = 64, "timeout_s"_a = 2.0, "lockstep"_a = false,
             "frame_format"_a = py::none())
        .def("set_first_calibrated_frame", &downlink_mmse::set_first_calibrated_frame, "frame"_a,
             "Earlier frames are flagged, as trained before the transmit chains were known.")
        .def("missing", &downlink_mmse::missing, "Feedback that did not come in time.")
        .def("malformed", &downlink_mmse::malformed, "Messages that were dropped as malformed.");
    bind_block<adma_scheduler, Link, Format, float>(
        m, "adma_scheduler", help::adma_scheduler, "link"_a, "frame_format"_a, "guard_bins"_a = 3.0)
        .def("set_guard_bins", &adma_scheduler::set_guard_bins, "guard_bins"_a)
        .def("set_present", &adma_scheduler::set_present, "user"_a, "present"_a)
        .def("malformed", &adma_scheduler::malformed, "Messages that were dropped as malformed.");
}

void bind_pilots(py::module_& m)
{
    bind_block<pilot_transmitter, Format, int, std::uint64_t, bool>(
        m, "pilot_transmitter", help::pilot_transmitter, "frame_format"_a, "user"_a = 0,
        "frames"_a = 0, "follows_beacon"_a = false)
        .def("malformed", &pilot_transmitter::malformed,
             "Messages that were dropped as malformed.");
    bind_block<ls_estimator, Link, Format, bool>(m, "ls_estimator", help::ls_estimator, "link"_a,
                                                 "frame_format"_a, "vector_input"_a = true)
        .def("malformed", &ls_estimator::malformed, "Messages that were dropped as malformed.");
    bind_block<training_transmitter, Link, Format, bool>(m, "training_transmitter",
                                                         help::training_transmitter, "link"_a,
                                                         "frame_format"_a, "vector_output"_a = true)
        .def("set_responses", &training_transmitter::set_responses, "responses"_a)
        .def("first_corrected_frame", &training_transmitter::first_corrected_frame);
    bind_block<training_receiver, Format, int, int>(m, "training_receiver", help::training_receiver,
                                                    "frame_format"_a, "user"_a = 0, "bits"_a = 0)
        .def("set_bits", &training_receiver::set_bits, "bits"_a)
        .def("heard", &training_receiver::heard, "Frames that gave valid feedback.")
        .def("malformed", &training_receiver::malformed,
             "Messages that were dropped as malformed.");
}

void bind_scoring(py::module_& m)
{
    bind_block<simulated_channel, const dsp::ChannelModel&, Format, bool, double>(
        m, "simulated_channel", help::simulated_channel, "scenario"_a, "frame_format"_a,
        "downlink"_a = false, "snr_db"_a = 10.0)
        .def("set_snr_db", &simulated_channel::set_snr_db, "snr_db"_a)
        .def("set_spread_factor", &simulated_channel::set_spread_factor, "factor"_a,
             "Scales the width of every cluster.");
    bind_block<nmse_probe, Link, int, bool>(m, "nmse_probe", help::nmse_probe, "link"_a,
                                            "subcarriers"_a = 1, "free_phase"_a = false)
        .def("nmse_db", &nmse_probe::nmse_db, "The mean over all users and frames so far.")
        .def("frames", &nmse_probe::frames, "How many have come.")
        .def("invalid", &nmse_probe::invalid, "Estimates that were invalid.")
        .def("reset", &nmse_probe::reset, "Begins the score anew.");
    bind_block<frame_tap, std::size_t, int, int, bool>(m, "frame_tap", help::frame_tap,
                                                       "item_size"_a, "rows"_a = 1, "depth"_a = 1,
                                                       "lossless"_a = false)
        .def("frames", &frame_tap::frames, "How many have come.")
        .def("take", [](frame_tap& tap) {
            const py::object make_fault = py::module_::import("gr_ccm.fault").attr("Fault");
            const py::object no_fault = make_fault();
            py::list frames;
            for (const auto& [info, data, arrival_s] : tap.take()) {
                const py::object fault =
                    info.fault.empty()
                        ? no_fault
                        : make_fault(info.fault, dsp::Fault::name_of(info.fault_code),
                                     info.fault_channels);
                frames.append(py::make_tuple(info.frame, info.time, fault, bytes_of(info.rows),
                                             bytes_of(data), arrival_s, info.warning));
            }
            return frames;
        });
}

void bind_hooks(py::module_& m)
{
    Bound<hook>(m, "_hook",
                "Calls Python when a flowgraph starts, and keeps the newest messages on `in`.")
        .def(py::init(&gnuradio::make_block_sptr<hook, hook::action, std::size_t>), "on_start"_a,
             "depth"_a)
        .def("running", &hook::running)
        .def("take", &hook::take);
    py::class_<source_hook, hook, std::shared_ptr<source_hook>>(
        m, "_source_hook", "Leaves gr-uhd's sources ready for their next start.")
        .def(
            py::init(
                &gnuradio::make_block_sptr<source_hook, hook::action, std::vector<gr::block_sptr>>),
            "on_start"_a, "usrps"_a);
    py::class_<sink_hook, hook, std::shared_ptr<sink_hook>>(
        m, "_sink_hook", "Counts the events in the `async_msgs` of gr-uhd's sinks.")
        .def(py::init(&gnuradio::make_block_sptr<sink_hook>))
        .def("outlive", &sink_hook::outlive, "usrp"_a)
        .def("events", &sink_hook::events);
    py::class_<burst_reader, gr::sync_block, gr::block, gr::basic_block,
               std::shared_ptr<burst_reader>>(
        m, "_burst_reader", "Tells a `_sink_hook` the times of the bursts in a stream.")
        .def(py::init(&gnuradio::make_block_sptr<burst_reader, const std::shared_ptr<sink_hook>&>),
             "reports"_a);
    py::class_<host_tuner, gr::sync_block, gr::block, gr::basic_block, std::shared_ptr<host_tuner>>(
        m, "_host_tuner", "Shifts the frequency, with a phase that follows the radio's time.")
        .def(py::init(&gnuradio::make_block_sptr<host_tuner, double, double>), "shift_hz"_a,
             "sample_rate_hz"_a);
}

void bind_radio(py::module_& m)
{
    py::class_<dsp::ChainResponse>(m, "ChainResponse",
                                   "What a radio chain does to a signal, relative to the others.")
        .def(py::init<dsp::cfloat, double>(), "gain"_a = dsp::cfloat(1), "delay_samples"_a = 0.0)
        .def_readonly("gain", &dsp::ChainResponse::gain)
        .def_readonly("delay_samples", &dsp::ChainResponse::delay_samples)
        .def("__reduce__",
             [](const dsp::ChainResponse& chain) {
                 return py::make_tuple(py::type::of<dsp::ChainResponse>(),
                                       py::make_tuple(chain.gain, chain.delay_samples));
             })
        .def("__repr__", [](const dsp::ChainResponse& chain) {
            return py::str("ChainResponse({:.4g}, {:.4g})").format(chain.gain, chain.delay_samples);
        });
    bind_block<chain_calibration, Responses, float>(m, "chain_calibration", help::chain_calibration,
                                                    "responses"_a, "full_scale"_a = 1.0)
        .def("set_responses", &chain_calibration::set_responses, "responses"_a);
    bind_block<frame_sync, Format, Flags, bool>(m, "frame_sync", help::frame_sync, "frame_format"_a,
                                                "active"_a, "downlink"_a = false)
        .def("calibrate", &frame_sync::calibrate, "responses"_a, "full_scale"_a = 1.0,
             "Does a `chain_calibration`'s work too, and far quicker: only on the bursts.")
        .def("stall", &frame_sync::stall,
             "Names a channel that has delivered nothing for two seconds; else empty.")
        .def("counts", [](const frame_sync& sync) {
            const auto counts = sync.counts();
            return py::dict("detected"_a = counts.detected, "missed"_a = counts.missed,
                            "lost"_a = counts.lost);
        });
    Bound<burst_framer>(m, "burst_framer", help::burst_framer)
        .def(py::init([](Format format, Flags active, Responses responses, bool downlink,
                         float amplitude, double carrier_ratio, double start_time_s) {
                 return burst_framer::make(
                     format, burst_framer::settings{ downlink, active, responses, amplitude,
                                                     carrier_ratio, start_time_s });
             }),
             "frame_format"_a, "active"_a, "responses"_a, "downlink"_a, "amplitude"_a = 0.25,
             "carrier_ratio"_a = 1.0, "start_time_s"_a = 0.0)
        .def("set_responses", &burst_framer::set_responses, "responses"_a)
        .def("first_corrected_frame", &burst_framer::first_corrected_frame,
             "The first frame that has, or will have, the newest responses.")
        .def("set_amplitude", &burst_framer::set_amplitude, "amplitude"_a);
    bind_block<chain_corrector, Link, int>(m, "chain_corrector", help::chain_corrector, "link"_a,
                                           "subcarriers"_a = 1)
        .def("set_gains", &chain_corrector::set_gains, "gains"_a,
             "What each chain does to a signal: [antenna], or [antenna][subcarrier].");
    bind_block<channel_aligner, Format, Flags>(m, "channel_aligner", help::channel_aligner,
                                               "frame_format"_a, "active"_a)
        .def("delays", &channel_aligner::delays,
             "How many samples each channel was late; empty until known.");
    bind_block<chain_health, Link, int, double>(m, "chain_health", help::chain_health, "link"_a,
                                                "subcarriers"_a = 1, "tolerance_deg"_a = 25.0)
        .def("set_tolerance_deg", &chain_health::set_tolerance_deg, "tolerance_deg"_a);
}

void bind_network(py::module_& m)
{
    bind_block<packet_encoder>(m, "packet_encoder", help::packet_encoder)
        .def("dropped", &packet_encoder::dropped,
             "Messages that were dropped while the output stalled.");
    bind_block<packet_decoder>(m, "packet_decoder", help::packet_decoder)
        .def("malformed", &packet_decoder::malformed, "Messages that were dropped as malformed.");
    bind_block<frame_sender, Link>(m, "frame_sender", help::frame_sender, "link"_a);
    bind_block<frame_joiner, Link, const std::vector<int>&, double>(
        m, "frame_joiner", help::frame_joiner, "link"_a, "antennas"_a, "timeout_s"_a = 0.5)
        .def("incomplete", &frame_joiner::incomplete, "Frames that some front end lacked.")
        .def("malformed", &frame_joiner::malformed, "Messages that were dropped as malformed.");
}

} // namespace

PYBIND11_MODULE(_blocks, module)
{
    py::module_::import("gnuradio.gr");
    py::module_::import("gr_ccm._kernels");
    bind_estimation(module);
    bind_scoring(module);
    bind_hooks(module);
    bind_radio(module);
    bind_pilots(module);
    bind_network(module);
    bind_data(module);
    bind_listeners(module);
    // Python's object and this argument are two of its owners.
    module.def(
        "is_connected", [](const gr::basic_block_sptr& block) { return block.use_count() > 2; },
        "block"_a, "Whether a flowgraph holds the block.");
}

} // namespace gr::ccm::bindings
