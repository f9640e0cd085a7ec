// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::ccm::bindings::help {

// What help() says of each block. scripts/stubs copies it into the stubs.

inline constexpr auto angle_estimator =
    R"(Finds each user's window of bins, and its strongest direction, by spatial rotation.

In: LS estimates [row][antenna]. Out: bearings; optionally the estimates without the other users
of each pilot. Message out: `footprints`.)";

inline constexpr auto sbem_filter =
    R"(Keeps each user's window of bins or, with the method cs, the bins that pursuit picks.

In: estimates [row][antenna]; bearings. Out: filtered estimates.)";

inline constexpr auto covariance_reconstructor =
    R"(Estimates the PAS, which stands for the covariance at both carriers.

In: LS estimates if `link.locates_users`; else filtered estimates and bearings.
Out: PAS [row][cell]; optionally bearings. Message out: `footprints`, in the former case.)";

inline constexpr auto dense_covariance =
    R"(Expands the PAS to a matrix, at the uplink or the `downlink` carrier.

In: PAS. Out: covariances [user][antenna][antenna].)";

inline constexpr auto uplink_mmse =
    R"(The uplink estimate, by MMSE over all users of each pilot.

In: what the covariance reconstructor was given; its PAS, or one that you know.
Out: estimates [row][antenna].)";

inline constexpr auto uplink_chain =
    R"(The uplink stages of the link's method in one block. `estimation_chain` is built on it.

In: LS estimates [user][antenna][subcarrier], or without `subcarriers` [row][antenna].
Out: estimates; PAS; bearings; with `subcarriers` optionally delays. Message out: `footprints`.)";

inline constexpr auto eigen_beamformer =
    R"(Each user's downlink training beams, orthonormal and strongest first.

In: PAS. Out: beams [user][beam][antenna]; optionally eigenvalues [user][beam].)";

inline constexpr auto path_resolver =
    R"(Splits wideband estimates into at most `link.paths` paths, which other stages take as rows.

In: LS estimates [user][antenna][subcarrier]. Out: gains [user][path][antenna]; delays, in periods
of 1 / subcarrier spacing.)";

inline constexpr auto path_combiner =
    R"(Rebuilds the response on every subcarrier from the estimated paths.

In: wideband LS estimates; estimated gains; delays; optionally their PAS, which helps a link with a
memory. Out: [user][antenna][subcarrier].)";

inline constexpr auto wideband_beamformer =
    R"(The frame format's `wideband_beams` for each user, over antennas and subcarriers together.

In: PAS; the paths' delays. Out: beams [user][beam][antenna][subcarrier]; optionally eigenvalues.)";

inline constexpr auto downlink_mmse =
    R"(Matches feedback to beams by frame number, and estimates the downlink channels.

In: PAS; beams; eigenvalues. Message in: `feedback`. Out: estimates [user][antenna].
Messages out: `probes`, what a user heard of single antennas; `estimates`, each item with its tag.

Args:
    frame_format: one with `wideband_beams` makes the estimates [user][antenna][subcarrier].
    depth: the most frames that wait for their feedback.
    timeout_s: how long each waits.
    lockstep: hold the input back, instead of giving up, when `depth` frames wait.)";

inline constexpr auto adma_scheduler =
    R"(Lets users who are apart in angle share pilots.

Messages in: `footprints`; `users`, a pair of join or leave and a user. Message out: `schedule`.

Args:
    guard_bins: the least gap between two users of a pilot, in the array's resolution.)";

inline constexpr auto pilot_transmitter =
    R"(One user's uplink frames: its pilot in its slot, and silence in the others.

Message in: `schedule`, which takes `timing` too. Out: samples.

Args:
    frames: how many to send; 0 for no end.
    follows_beacon: take the frames of a downlink `frame_sync`, and send one pilot for each.)";

inline constexpr auto ls_estimator =
    R"(Correlates each user's pilot, measures the noise, and behind `frame_sync` judges the pilot.

In: uplink frames, as antenna vectors or, without `vector_input`, a port per antenna.
Message in: `schedule`. Out: LS estimates [user][antenna][subcarrier]. Message out: `timing`.)";

inline constexpr auto training_transmitter =
    R"(Sends the conjugates of each pilot's summed beams, a slot for each.

In: beams. Out: training frames, as antenna vectors or, without `vector_output`, a port per antenna.)";

inline constexpr auto training_receiver =
    R"(Measures one user's training slots and their noise.

In: training frames. Message in: `schedule`. Message out: `feedback`, once per frame.

Args:
    bits: per real part of the feedback, from 2 to 8; 0 for no quantisation.)";

inline constexpr auto simulated_channel =
    R"(One direction of a `sim.Scenario`, on samples.

The users' side has a port per user, and the base station's antenna vectors. A last, optional
output has the truth, for `nmse_probe`.

Args:
    snr_db: per antenna after despreading, so that the NMSE of LS is about its negative.)";

inline constexpr auto nmse_probe =
    R"(Scores estimates against the simulated channel's truth.

In: estimates [user][antenna][subcarrier]; truth. Out, optionally: each user's NMSE in dB, which
is 0 where the estimate is invalid.)";

inline constexpr auto frame_tap =
    R"(Keeps the newest frames of any stream, with their tags. `Tap` is built on it.)";

inline constexpr auto chain_calibration =
    R"(Undoes each receive chain's gain, phase and delay, and marks clipped samples.

In and out: a port per channel. `radio.calibration_block` makes it from a file.

Args:
    responses: one per channel, as `radio.responses` gives them.
    full_scale: the level at which a sample counts as clipped.)";

inline constexpr auto frame_sync =
    R"(Cuts one frame per period out of a radio's samples. One that is missed or spoiled is flagged.

In: a port per channel. Out: frames, as vectors over the channels. Message out: `health`.

Args:
    active: a flag per channel; the others are neither searched nor judged.
    downlink: listen for the beacon, as a user does.)";

inline constexpr auto burst_framer =
    R"(Makes timed bursts for a USRP. `radio.framer_block` makes it from a calibration file.

In: frames, as vectors over the channels. Out: a port per channel.

Args:
    active, responses: a flag and a transmit chain's response for each channel.
    amplitude: a share of full scale.
    carrier_ratio: uplink over downlink carrier, with which a user follows the beacon's offset.
    start_time_s: when a user who follows no beacon begins.)";

inline constexpr auto combiner =
    R"(Parts the users in ordinary streams, by the `method` mr, zf or mmse.

In: estimates; one stream per antenna. Out: one stream per user.
Message out: `health`. The weights change every `frame_length` items or, without one, at each
`ccm_frame` tag of the first stream, and the streams wait there for the frame's estimate.

Wideband estimates need their `subcarriers`, as indices from the carrier. With `fft_size`, the
streams are shifted FFT vectors, and each bin has its own weights. `noise_power` is that of the
streams; without it, that of the estimates is taken. With `vectors` all antennas share one port.)";

inline constexpr auto precoder =
    R"(Gives each user's stream a beam, by the `method` mr, zf or rzf, at a total power of 1.

In: downlink estimates; one stream per user. Out: one per antenna, if `per_antenna` at most at 1/M.
Message out: `health`. The weights change every `frame_length` items or, without one, at each
`ccm_frame` tag of the first stream, and the streams wait there for the frame's estimate.

Wideband estimates need their `subcarriers`, as indices from the carrier. With `fft_size`, the
streams are shifted FFT vectors, and each bin has its own weights. `noise_power` is that of the
streams; without it, that of the estimates is taken. With `vectors` all antennas share one port.)";

inline constexpr auto payload_transmitter =
    R"(Puts a user's test data into its frames. `points` are as from `constellation`.

In and out: one user's uplink frames.)";

inline constexpr auto payload_precoder =
    R"(Adds every user's precoded test data to the training frames.

In: training frames; if `matched`, downlink estimates, which it uses `age_frames` later. Otherwise
it takes the newest of the message `estimates`, as a radio must. Out: frames.)";

inline constexpr auto payload_receiver =
    R"(Takes the test data out of frames, and counts its errors.

In: uplink frames and uplink estimates; or, for a `user`, its downlink frames. Out, both optional:
symbols [user][symbol]; scores [user][3], which are bit errors, error power and SINR.
Message in, at the base station: `gains`, from a `self_calibrator`.)";

inline constexpr auto chain_corrector =
    R"(Undoes the receive chains' gains in LS estimates. Until it has gains, it flags every frame.

In and out: LS estimates. Message out: `gains`, with the first frame that has new ones.)";

inline constexpr auto channel_aligner =
    R"(Lines up coherent channels that began at different samples, by a user's bursts.

In and out: one port per channel. Until they are aligned, `frame_sync` flags the frames.)";

inline constexpr auto chain_health =
    R"(Flags frames while a receive chain is at fault, and names the channel.

What a room might have done as well is a warning, and the frames are kept.

In: LS estimates. Out: the same; optionally each chain's power in dB, then its phase error in
degrees. Message out: `health`.

Args:
    tolerance_deg: the phase error that passes; 180 looks for dead chains only, and 0 for nothing.)";

inline constexpr auto packet_encoder =
    R"(Puts a length and checksums around each message, for a socket.

Message in: `in`. Out: bytes.)";

inline constexpr auto packet_decoder =
    R"(Finds the messages of a `packet_encoder`, and drops whatever else comes.

In: bytes. Message out: `out`.)";

inline constexpr auto frame_sender =
    R"(Turns a front end's LS estimates into messages for a `frame_joiner`.

In: LS estimates [user][antenna]. Message out: `frames`.)";

inline constexpr auto frame_joiner =
    R"(Joins the LS estimates of several front ends by frame number.

Messages in: `in0`, `in1` and so on. Out: LS estimates of the whole array.

Args:
    antennas: how many each front end has, in the array's order.
    timeout_s: how long a frame waits for all of them before it is flagged.)";

} // namespace gr::ccm::bindings::help
