// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/burst_samples.h"
#include "air/pilot_verdict.h"
#include "air/statistics.h"

#include <gnuradio/ccm/dsp/frame_format.h>
#include <memory>

namespace gr::ccm::dsp {

/*!
 * \brief One kind of uplink pilot: what is sent, and how its samples become LS estimates.
 *
 * Synchronisation, the checks of a burst and the LsEstimator know a pilot through this class alone.
 */
class PilotWaveform
{
public:
    //! Where the pilot lies in its slot, and what its fit leaves to measure the noise by.
    struct Slot {
        int skipped, length;     //!< the samples before those that are measured, and those
        double carrier_step;     //!< its frequency, in radians per sample
        double earliest, latest; //!< the delays that cost it nothing, in samples
        int residuals;           //!< draws of the noise, per antenna
        int fitted;              //!< the degrees of freedom that the fit has taken from them
        float residual_gain;     //!< their power over the noise power of an estimate
        bool wideband;           //!< it resolves delays, and its IQ image falls on itself
    };

    //! The format's kind, for bursts on so many \p channels.
    static std::unique_ptr<PilotWaveform> make(const FrameFormat& format, int channels);
    virtual ~PilotWaveform() = default;

    //! A pilot's whole slot, at unit power.
    virtual std::vector<cfloat> samples(int pilot) const = 0;

    //! Call it once before estimate().
    virtual void prepare() {}
    /*!
     * \param samples  one antenna's, from the first that is measured
     * \param rotation the pilot's carrier, with its offset
     * \param ls       [subcarrier]
     * \param residuals up to DirectionalPower::most_snapshots of them are written
     * \returns the noise power of one estimate
     */
    virtual float estimate(int pilot,
                           const cfloat* samples,
                           int stride,
                           const cfloat* rotation,
                           cfloat* ls,
                           cfloat* residuals) = 0;
    //! Its phase is what one antenna's samples gain over half of the slot's length.
    virtual cfloat
    half_slot_turn(const cfloat* samples, int stride, const cfloat* rotation) const = 0;

    //! What the quiet time beside a burst holds where the pilot is, at its \p offset in radians per
    //! sample.
    virtual BurstReport::Quiet measure_quiet(const BurstSamples& samples, double offset) = 0;
    //! The noise of an estimate, from its own slot and from that quiet time.
    virtual NoiseCovariance noise_of(const SlotMeasurement& own,
                                     const BurstReport::Quiet& quiet) const = 0;

    //! The share of the power of a path at this \p delay that is error in its own estimate.
    virtual float lost_share(double delay) const = 0;
    //! The share that gets into another pilot's estimate, whose slot it covers by \p overlap.
    virtual float leaked_share(float overlap, double delay) const = 0;
    //! What such a path gives the pilot's correlator, from which it lies \p lag samples away.
    virtual cdouble path_response(double lag, float overlap) const = 0;

    const Slot slot;

protected:
    explicit PilotWaveform(Slot place) : slot(place) {}

    //! The share of the measured samples that a path at this delay misses.
    float missed_share(double delay) const
    {
        // The edge of a slot is no sharper than a sample.
        const double beyond =
            std::max({ 0.0, slot.earliest - delay - 0.5, delay - slot.latest - 0.5 });
        return float(std::min(beyond / slot.length, 1.0));
    }
    //! A mean of \p count exponentials stays below this many times its expectation: four σ.
    static float scatter(int count) { return 1 + 4 / std::sqrt(float(count)); }
};

std::unique_ptr<PilotWaveform> make_tone_pilot(const FrameFormat& format, int channels);
std::unique_ptr<PilotWaveform> make_srs_pilot(const FrameFormat& format);

inline std::unique_ptr<PilotWaveform> PilotWaveform::make(const FrameFormat& format, int channels)
{
    return format.wideband() ? make_srs_pilot(format) : make_tone_pilot(format, channels);
}

} // namespace gr::ccm::dsp
