// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/core/require.h"
#include "ports.h"

#include <gnuradio/ccm/dsp/waveforms.h>
#include <gnuradio/ccm/training_transmitter.h>

namespace gr::ccm {

training_transmitter::training_transmitter(const dsp::Link& link,
                                           const dsp::FrameFormat& format,
                                           bool vector_output)
    : frame_block("training_transmitter",
                  { { response_port(link, format.trained_beams() * format.downlink_values()) },
                    antenna_ports(link.antennas(), vector_output, format.training_length()),
                    link.users() }),
      d_format(format),
      d_vector_output(vector_output),
      d_channels(link.antennas())
{
    dsp::require(format.config().beams == link.beams(), "the frame format has ",
                 format.config().beams, " beams but the link has ", link.beams());
    if (!format.config().wideband_beams)
        return;
    dsp::require(format.training_turns() >= link.users(), "the frame format trains ",
                 format.training_turns(), " users but the link has ", link.users());
    d_wideband.emplace(format);
}

void training_transmitter::set_responses(const std::vector<dsp::ChainResponse>& responses)
{
    dsp::require(responses.size() == d_channels.size(), "there are ", responses.size(),
                 " responses for ", d_channels.size(), " antennas");
    std::vector<cfloat> gains;
    for (const dsp::ChainResponse& response : responses) {
        dsp::require(response.delay_samples == 0, "only the burst framer can undo a delay");
        dsp::require_range("a chain's gain", std::abs(response.gain), 1e-3, 1e3);
        gains.push_back(response.gain);
    }
    const std::scoped_lock lock(d_mutex);
    d_gains = std::make_shared<const std::vector<cfloat>>(std::move(gains));
    d_first_corrected = d_next_frame;
}

frame_block::outcome training_transmitter::process(frame_info& info, const frame_data& data)
{
    const int antennas = int(d_channels.size()), beams = d_format.config().beams;
    const int stride = point_at_antennas(data.outputs, d_vector_output, d_channels);
    for (std::size_t output = 0; output < data.outputs.size(); ++output)
        std::fill_n(data.out<cfloat>(output), std::size_t(stride) * d_format.training_length(), 0);
    const cfloat* own_beams = data.in<cfloat>(0);
    for (int user = 0; d_wideband && user < int(info.rows.size()); ++user)
        if (info.rows[user].valid)
            d_wideband->add(user,
                            own_beams + std::size_t(user) * d_format.trained_beams() * antennas *
                                            d_format.values(),
                            antennas, { d_channels.data(), stride });
    for (const dsp::RowInfo& user : info.rows) {
        // Beams that come without a count are all sent.
        const int count = user.beam_count > 0 ? std::min(user.beam_count, beams) : beams;
        if (!d_wideband && user.valid && user.pilot >= 0 && user.pilot < d_format.config().pilots)
            dsp::add_training(d_format, user.pilot, own_beams, count, antennas,
                              { d_channels.data(), stride });
        own_beams += beams * antennas;
    }
    // The samples belong to no one user.
    info.rows.assign(1, {});
    const std::scoped_lock lock(d_mutex);
    info.transmit_gains = d_gains;
    d_next_frame = info.frame + 1;
    return outcome::produced;
}

} // namespace gr::ccm
