// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/pilot_waveform.h"
#include "air/tone.h"

namespace gr::ccm::dsp {

namespace {

//! A longer slot would leave too few measurements in the quiet time.
constexpr int longest_segment = 32;

/*!
 * \brief The narrowband pilot: a tone s of L samples, at an eighth of the sample rate.
 *
 *     ĥ = (1/L) Σ_n x(n) s*(n),    σ² = ‖x − ĥ s‖² / (L (L − 1))                eq. (23)
 *
 * The same correlator runs over the quiet time, so its outputs there are draws of the estimate's
 * error, spurs included.
 */
class TonePilot : public PilotWaveform
{
public:
    TonePilot(const FrameConfig& config, int channels)
        : PilotWaveform({ config.guard, config.slot_length, FrameFormat::tone_step,
                          -double(config.guard), double(config.guard), config.slot_length, 1,
                          float(config.slot_length), false }),
          d_directional(channels),
          d_rotation(longest_segment)
    {
    }

    std::vector<cfloat> samples(int) const override
    {
        std::vector<cfloat> tone(slot.length + 2 * slot.skipped);
        phase_ramp(0, slot.carrier_step, tone.data(), int(tone.size()));
        return tone;
    }

    float estimate(int,
                   const cfloat* samples,
                   int stride,
                   const cfloat* rotation,
                   cfloat* ls,
                   cfloat* residuals) override
    {
        const Tone tone = fit_tone(samples, stride, rotation, slot.length);
        *ls = tone.amplitude;
        for (int n = 0; n < std::min(slot.length, DirectionalPower::most_snapshots); ++n)
            residuals[n] = samples[std::ptrdiff_t(n) * stride] - tone.amplitude * rotation[n];
        return tone.residual_energy / float(slot.length * (slot.length - 1));
    }

    cfloat half_slot_turn(const cfloat* samples, int stride, const cfloat* rotation) const override
    {
        const int half = slot.length / 2;
        return fit_tone(samples + std::ptrdiff_t(half) * stride, stride, rotation, half).amplitude *
               std::conj(fit_tone(samples, stride, rotation, half).amplitude);
    }

    BurstReport::Quiet measure_quiet(const BurstSamples& samples, double offset) override
    {
        const int length = std::min(slot.length, longest_segment);
        const int segments =
            std::min(BurstSamples::quiet_length / length, DirectionalPower::most_snapshots);
        phase_ramp(0, slot.carrier_step + offset, d_rotation.data(), length);
        float tones = 0, residuals = 0;
        for (int m = 0; m < samples.channels(); ++m) {
            for (int i = 0; i < segments; ++i) {
                const Tone tone =
                    fit_tone(samples.quiet(m) + i * length, 1, d_rotation.data(), length);
                tones += power_of(d_directional.snapshots_of(m)[i] = tone.amplitude);
                residuals += tone.residual_energy / float(length * (length - 1));
            }
        }
        // Noise falls with the slot's length. What is directional may be a spur, which need not.
        const int count = segments * samples.channels();
        const float to_slot = float(length) / float(slot.length * count);
        return { tones * to_slot, residuals * to_slot, d_directional.measure(segments, segments),
                 unknown, count };
    }

    NoiseCovariance noise_of(const SlotMeasurement& own,
                             const BurstReport::Quiet& quiet) const override
    {
        // Something that passed in the quiet time says nothing of the slot.
        if (!(quiet.residual_power <= 2 * scatter(own.freedom) * own.noise_power))
            return { noise_measured, own.noise_power, own.directional_power, own.freedom };

        // White noise shows alike at the tone and beside it, where there is far more to measure.
        const float ratio = quiet.tone_power / quiet.residual_power,
                    allowed = scatter(quiet.measurements);
        const bool white = ratio < allowed && ratio > 1 / allowed;
        NoiseCovariance found{ noise_measured, white ? quiet.residual_power : quiet.tone_power,
                               quiet.interference_power,
                               white ? quiet.measurements * own.freedom / own.values
                                     : quiet.measurements };
        if (own.noise_power > scatter(own.freedom) * quiet.residual_power) {
            const float passing = own.noise_power - quiet.residual_power;
            found.white_power += passing;
            found.interference_power += std::min(passing, own.directional_power);
            found.freedom = std::min(found.freedom, own.freedom);
        }
        return found;
    }

    // All slots hold the same tone, so a part of one adds in amplitude.
    float lost_share(double delay) const override { return leaked_share(missed_share(delay), 0); }
    float leaked_share(float overlap, double) const override { return overlap * overlap; }
    cdouble path_response(double lag, float overlap) const override
    {
        return std::polar(double(overlap), -slot.carrier_step * lag);
    }

private:
    DirectionalPower d_directional;
    Complexes d_rotation;
};

} // namespace

std::unique_ptr<PilotWaveform> make_tone_pilot(const FrameFormat& format, int channels)
{
    return std::make_unique<TonePilot>(format.config(), channels);
}

} // namespace gr::ccm::dsp
