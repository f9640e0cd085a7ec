// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/burst_report.h>
#include <gnuradio/ccm/dsp/delay_filter.h>
#include <gnuradio/ccm/dsp/fault.h>
#include <gnuradio/ccm/dsp/frame_format.h>
#include <memory>
#include <string>

namespace gr::ccm::dsp {

/*!
 * \brief Finds one burst per period in several channels, and says why if there is none.
 *
 * It yields a frame every period, found or not, so that frames stay numbered through fades and
 * gaps. Channels are placed by their own time stamps: a device that drops samples stays aligned.
 * The payload is free of DC. A lock on bursts that hold no pilot is given up for any other burst.
 */
class FrameSynchroniser
{
public:
    //! \param active one flag per channel; the others are neither searched nor judged
    FrameSynchroniser(const FrameFormat& format, const std::vector<bool>& active, bool downlink);
    ~FrameSynchroniser();

    struct Frame {
        std::uint64_t number = 0;
        std::int64_t sample = 0; //!< of the preamble's start
        double offset_hz = 0;
        bool locked = false; //!< the timing comes from a recent burst
        std::string fault;   //!< empty if the payload is good
        const BurstReport* report =
            nullptr; //!< empty but for an uplink burst; until the next frame
    };

    struct Counts {
        std::uint64_t detected = 0, missed = 0, lost = 0;
    };

    //! How many more samples of a channel the next frame needs.
    std::int64_t wanted(int channel) const;
    void push(int channel, const cfloat* samples, int count);
    //! The channel's next sample has this index in the radio's time.
    void stamp(int channel, std::int64_t sample);
    //! It lies this \p fraction of a sample later, as where a stream begins at any tick.
    void stamp(int channel, std::int64_t sample, double fraction);
    //! This many samples of the channel were lost.
    void skip(int channel, std::int64_t count);
    //! The next samples of all channels are of one time, whatever each has had so far.
    void level_channels();
    //! Undoes each chain, and looks for clipping, in those samples alone that a frame needs.
    void calibrate(std::vector<DelayFilter> corrections, float full_scale);
    //! The channel's next sample was clipped.
    void mark_clipped(int channel);

    //! The channel's next sample is on this carrier. Frames count on its first carrier alone.
    void tune(int channel, double carrier_hz);

    //! Fills in the next frame and its payload, or returns false if more samples are wanted.
    bool next(Frame& frame, AntennaSamples<cfloat> payload);
    //! That of the last frame.
    const Fault& fault() const;
    const Counts& counts() const;

private:
    struct State;
    std::unique_ptr<State> d_state;
};

} // namespace gr::ccm::dsp
