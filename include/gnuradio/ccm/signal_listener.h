// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <atomic>
#include <deque>
#include <gnuradio/ccm/dsp/signal_receiver.h>
#include <gnuradio/ccm/frame_block.h>
#include <mutex>

namespace gr::ccm {

//! Whether an input will never have another item, so that what a block holds back is due.
bool input_has_ended(const gr::block& block);

/*!
 * \brief LS estimates from a signal that is not gr-ccm's own, by a dsp::SignalReceiver.
 *
 * It cuts the streams into pieces at fixed places, so that no result depends on the scheduler.
 * In: one stream per antenna, or `vectors` of all. Out: LS [user][antenna][subcarrier]; with
 * `pass_through` also the streams, with a `ccm_frame` tag where each frame begins.
 */
class signal_listener : public gr::block, public block_factory<signal_listener>
{
public:
    using receiver = std::shared_ptr<dsp::SignalReceiver>;

    //! \param sample_rate_hz NaN leaves out the frames' times and frequencies
    signal_listener(const std::string& name,
                    receiver kernel,
                    double sample_rate_hz,
                    bool pass_through,
                    bool vectors);

    //! For the pieces to come. It must have the same layout.
    void set_receiver(receiver kernel);
    std::uint64_t frames() const { return d_frames; }

    bool start() override;
    bool stop() override;
    void forecast(int noutput_items, gr_vector_int& required) override;
    int general_work(int noutput_items,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override;

private:
    struct estimate {
        std::vector<dsp::cfloat> values;
        pmt::pmt_t tag;
    };

    dsp::cfloat* held(int channel, int item);
    bool is_idle() const { return d_estimates.empty() && d_passing == 0; }
    bool has_piece();
    void take(const gr_vector_const_void_star& inputs, int available);
    void receive_piece();
    bool receive_in_place(const gr_vector_const_void_star& inputs, int available, int room);
    void queue(const dsp::ReceivedFrame& frame);
    void pass_on(const gr_vector_void_star& outputs, int room);
    void drop_piece();

    std::mutex d_mutex;
    receiver d_kernel;
    const dsp::SignalReceiver::Layout d_layout;
    const int d_channels, d_capacity;
    const double d_sample_rate_hz;
    const bool d_passes, d_vectors;
    std::vector<dsp::cfloat> d_held; //!< [channel][item][value], from `before` the own items
    std::vector<const dsp::cfloat*> d_pointers, d_in_place;
    int d_waiting = 0;            //!< items that are held, from the first own one
    int d_own = 0, d_passing = 0; //!< of the piece that was received, and those yet to be passed on
    std::int64_t d_first = 0;     //!< the place of the first own item in the stream
    std::deque<estimate> d_estimates;
    std::vector<gr::tag_t> d_tags, d_new_tags; //!< to be passed on, by their place in the stream
    std::atomic<std::uint64_t> d_frames = 0;
    frame_info d_info;
    frame_tagger d_tagger;
};

} // namespace gr::ccm
