// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/frame_format.h>
#include <optional>

namespace gr::ccm::dsp {

//! The slot of one pilot, at unit power.
std::vector<cfloat> pilot_waveform(const FrameFormat& format, int pilot);

//! Adds one user's \p count beams, [beam][antenna], to the slots of its pilot, conjugated.
void add_training(const FrameFormat& format,
                  int pilot,
                  const cfloat* beams,
                  int count,
                  int antennas,
                  AntennaSamples<cfloat> training);

/*!
 * Measures the training slots of a pilot: beamsᴴ h, up to a phase that all share.
 * \returns the noise power of one value
 */
float receive_training(const FrameFormat& format,
                       int pilot,
                       const cfloat* samples,
                       double offset_hz,
                       cfloat* feedback);

//! Unit power, a flat spectrum over 80% of the band, and one clear peak in delay and frequency.
std::vector<cfloat> preamble(bool downlink);

/*!
 * The beacon's frame number, in differential symbols. Half turns carry its lower 32 bits and a
 * checksum, and quarter turns the upper 32. A number below 2³² is thus BPSK, which reaches further.
 */
void write_header(std::uint64_t frame, cfloat* samples);
std::optional<std::uint64_t> read_header(const cfloat* samples, double offset_radians);

} // namespace gr::ccm::dsp
