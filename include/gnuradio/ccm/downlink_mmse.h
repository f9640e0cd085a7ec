// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <atomic>
#include <chrono>
#include <gnuradio/ccm/dsp/downlink_mmse.h>
#include <gnuradio/ccm/feedback.h>
#include <gnuradio/ccm/frame_block.h>

namespace gr::ccm {

/*!
 * \brief Matches feedback to beams by frame number, and estimates the downlink channels.
 *
 * In: PAS; beams; eigenvalues. Message in: `feedback`. Out: estimates [user][antenna], one item
 * for every frame, in order. A user is invalid in a frame once its feedback for a later frame
 * has come, the time-out has passed, or \p depth newer frames are waiting.
 * Messages out: `probes`, what a user heard of single antennas; `estimates`, each item with its
 * tag.
 */
class downlink_mmse : public matched_block, public block_factory<downlink_mmse>
{
public:
    //! \param lockstep hold the input back instead of giving up when \p depth frames are waiting
    downlink_mmse(const dsp::Link& link, int depth, double timeout_s, bool lockstep);
    //! For the \p beams of a wideband_beamformer. The estimates are [user][antenna][subcarrier].
    downlink_mmse(const dsp::Link& link,
                  int depth,
                  double timeout_s,
                  bool lockstep,
                  int subcarriers,
                  int beams);

    //! Feedback that never came in time.
    std::uint64_t missing() const { return d_missing; }
    std::uint64_t malformed() const { return d_malformed; }
    //! Earlier frames are flagged, as trained before the transmit chains were known.
    void set_first_calibrated_frame(std::uint64_t frame) { d_first_calibrated = frame; }

    bool start() override;
    int general_work(int noutput_items,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override;

private:
    struct waiting_frame {
        frame_info info;
        std::vector<float> pas, eigenvalues;
        std::vector<dsp::cfloat> beams;
        std::chrono::steady_clock::time_point deadline;
    };

    void receive(const pmt::pmt_t& message);
    bool store_next();
    bool answered(const waiting_frame& frame) const;
    void estimate(waiting_frame& frame, dsp::cfloat* out, std::uint64_t offset);
    void publish_probes(const waiting_frame& frame, int user);
    feedback& slot(std::uint64_t frame, int user);

    const dsp::Link d_link;
    const int d_beams, d_length; //!< per user, and per estimate
    const std::chrono::duration<double> d_timeout;
    const bool d_lockstep;
    dsp::DownlinkMmse d_kernel;
    std::vector<waiting_frame> d_frames; //!< a ring
    std::size_t d_oldest = 0, d_count = 0;
    bool d_holding_input = false;
    std::vector<feedback> d_feedback;
    std::vector<std::optional<std::uint64_t>> d_newest; //!< per user, the frame last answered
    feedback d_incoming;
    std::vector<dsp::cfloat> d_values;
    std::vector<float> d_noise;
    frame_tagger d_tagger;
    std::atomic<std::uint64_t> d_missing = 0, d_malformed = 0, d_first_calibrated = 0;
};

} // namespace gr::ccm
