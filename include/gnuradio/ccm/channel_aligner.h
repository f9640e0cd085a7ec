// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/frame_synchroniser.h>
#include <gnuradio/ccm/frame_block.h>

namespace gr::ccm {

/*!
 * \brief Lines up coherent channels that began at different samples, and have no time tags.
 *
 * In and out: one port per channel. It finds a user's bursts in each channel alone, and then drops
 * samples from those that are late, once. Until then frame_sync flags the frames. Channels may be
 * up to half a period apart. Tags end here.
 */
class channel_aligner : public gr::block, public block_factory<channel_aligner>
{
public:
    //! \param active one flag per channel; the others are passed as they are
    channel_aligner(const dsp::FrameFormat& format, const std::vector<bool>& active);

    //! How many samples each channel was late. Empty until that is known.
    std::vector<std::int64_t> delays() const;

    int general_work(int noutput_items,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override;

private:
    struct search {
        std::unique_ptr<dsp::FrameSynchroniser> kernel; //!< null for a channel that is not active
        std::vector<std::int64_t> bursts;               //!< where the last ones began
    };

    void listen(search& channel, const dsp::cfloat* samples, int count);
    std::optional<std::vector<std::int64_t>> agreed_delays() const;

    const std::int64_t d_period;
    std::vector<search> d_searches;
    std::vector<dsp::cfloat> d_payload;
    std::vector<std::int64_t> d_to_drop;
    mutable std::mutex d_mutex;
    std::vector<std::int64_t> d_delays;
};

} // namespace gr::ccm
