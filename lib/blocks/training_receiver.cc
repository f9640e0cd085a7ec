// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/core/require.h"
#include "messages.h"
#include "ports.h"

#include <gnuradio/ccm/dsp/waveforms.h>
#include <gnuradio/ccm/training_receiver.h>

namespace gr::ccm {

training_receiver::training_receiver(const dsp::FrameFormat& format, int user, int bits)
    : scheduled_block(
          "training_receiver", { { complex_port(1, format.training_length()) }, {} }, format)
{
    dsp::require_range("user", user, 0, dsp::max_users - 1);
    set_bits(bits);
    d_feedback.user = user;
    d_feedback.values.resize(format.trained_beams());
    if (format.config().wideband_beams) {
        dsp::require_range("user", user, 0, format.training_turns() - 1);
        d_wideband.emplace(format);
    }
    message_port_register_out(CCM_SYMBOL("feedback"));
}

void training_receiver::set_bits(int bits)
{
    dsp::require(bits == 0 || (bits >= 2 && bits <= 8),
                 "feedback bits must be from 2 to 8, or 0 for none, not ", bits);
    d_bits = bits;
}

float training_receiver::receive(int pilot, const cfloat* samples, double offset_hz)
{
    cfloat* values = d_feedback.values.data();
    return d_wideband ? d_wideband->receive(d_feedback.user, samples, offset_hz, values)
                      : dsp::receive_training(d_format, pilot, samples, offset_hz, values);
}

frame_block::outcome training_receiver::process(frame_info& info, const frame_data& data)
{
    // Without the beacon the frame's number is unknown, and feedback would name the wrong one.
    if (!info.locked)
        return outcome::skipped;
    if (d_schedule.pending(info.frame))
        return outcome::waiting;
    const int pilot = d_schedule.pilot(info.frame, d_feedback.user);
    const double offset_hz = std::isfinite(info.burst_offset_hz) ? info.burst_offset_hz : 0;
    d_feedback.frame = info.frame;
    d_feedback.noise_power = pilot >= 0 && info.rows[0].valid
                                 ? receive(pilot, data.in<cfloat>(0), offset_hz)
                                 : dsp::unknown;
    if (std::isfinite(d_feedback.noise_power)) {
        ++d_heard;
    } else {
        d_feedback.noise_power = dsp::unknown;
        std::fill(d_feedback.values.begin(), d_feedback.values.end(), 0);
    }
    publish(*this, CCM_SYMBOL("feedback"), d_feedback.to_pmt(d_bits));
    return outcome::produced;
}

} // namespace gr::ccm
