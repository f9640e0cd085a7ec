// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/pilot_verdict.h"

#include <algorithm>
#include <cmath>

namespace gr::ccm::dsp {

namespace {

//! With a drift of 2 nats, noise exceeds a score of s once in about e^(0.8 s) frames.
constexpr float drift_nats = 2, threshold_nats = 18, cap_nats = 24;
//! A strong user is gone in the first frame that has less, which noise passes once in 1000.
constexpr float fading_nats = 7;
//! The preamble is wrong about a pilot that is there by this much in under one frame of 10,000.
constexpr float preamble_cap_nats = 8;
//! With more of the signal's power than this from elsewhere, the bearing may be another's.
constexpr float disturbing_share = 0.25f;

//! −ln of the tail of the F distribution, by Chernoff's bound with its usual correction.
float nats_above_noise(double ratio, double values, double freedom)
{
    if (!(ratio > 1))
        return 0;
    const double nats =
        (values + freedom) * std::log((values * ratio + freedom) / (values + freedom)) -
        values * std::log(ratio);
    return float(nats + 0.5 * std::log(1 + 4 * nats));
}

} // namespace

bool Presence::update(const SlotMeasurement& slot,
                      float noise_power,
                      int noise_freedom,
                      float evidence)
{
    if (!std::isnan(evidence)) {
        d_score = std::clamp(d_score + evidence, -preamble_cap_nats, preamble_cap_nats);
        return d_score > 0;
    }
    const float nats = nats_above_noise(std::min(double(slot.power) / noise_power, 1e12),
                                        slot.values, noise_freedom);
    const bool gone = d_present && nats < fading_nats && d_usual_nats > threshold_nats;
    d_score = gone ? fading_nats : std::clamp(d_score + nats - drift_nats, 0.0f, cap_nats);
    d_present = !gone && (d_score >= threshold_nats || (d_present && d_score > 0));
    if (d_present)
        d_usual_nats +=
            (d_usual_nats > 0 ? 0.25f : 1) * (std::min(nats, 4 * threshold_nats) - d_usual_nats);
    return d_present;
}

Disturbance disturbance_of(const SlotMeasurement& slot, const BurstReport::Quiet& quiet)
{
    // Four standard deviations of a mean of n exponentials.
    const auto scatter = [](int n) { return 1 + 4 / std::sqrt(float(n)); };
    if (std::isnan(quiet.tone_power))
        return { slot.noise_power, slot.directional_power + quiet.interference_power,
                 slot.freedom };
    // Something that passed in the quiet time says nothing of the slot.
    if (quiet.residual_power > 2 * scatter(slot.freedom) * slot.noise_power)
        return { slot.noise_power, slot.directional_power, slot.freedom };

    // White noise shows alike at the tone and beside it, where there is far more to measure.
    const float ratio = quiet.tone_power / quiet.residual_power,
                allowed = scatter(quiet.measurements);
    const bool white = ratio < allowed && ratio > 1 / allowed;
    Disturbance found{ white ? quiet.residual_power : quiet.tone_power, quiet.interference_power,
                       white ? quiet.measurements * slot.freedom / slot.values
                             : quiet.measurements };
    if (slot.noise_power > scatter(slot.freedom) * quiet.residual_power) {
        const float passing = slot.noise_power - quiet.residual_power;
        found.noise_power += passing;
        found.interference_power += std::min(passing, slot.directional_power);
        found.freedom = std::min(found.freedom, slot.freedom);
    }
    return found;
}

void judge_pilot(const SlotMeasurement& slot,
                 const BurstReport& report,
                 bool wideband,
                 bool present,
                 RowInfo& info)
{
    const BurstReport::Pilot pilot =
        report.pilots.empty() ? BurstReport::Pilot{} : report.pilots[info.pilot];
    const Disturbance disturbance = disturbance_of(slot, report.quiet);
    const float signal = std::max(slot.power - disturbance.noise_power, 0.0f);
    // A tone's image lies at another frequency, but a comb's falls on the pilots.
    float images = 0;
    for (const BurstReport::Pilot& other : report.pilots)
        images += wideband ? report.image_share *
                                 std::max(other.matched_power, signal / float(report.pilots.size()))
                           : 0;
    info.noise_power = disturbance.noise_power;
    info.noise_source = noise_measured;
    info.interference_power = disturbance.interference_power + pilot.overlap_power +
                              pilot.echo_power + images + report.jitter_share * signal;

    // Another sequence has power on the subcarriers, but none on the preamble's paths.
    const bool foreign = wideband && report.unexplained && pilot.matched_power < 0.15f * signal;
    const bool alone = report.pilots.size() == 1;
    if (pilot.cause == misaligned)
        info.cause = misaligned;
    else if (!present && !alone && !(report.unexplained && disturbance.interference_power > 0))
        info.cause = absent;
    else if (pilot.overlap_power > disturbing_share * std::max(signal - pilot.overlap_power, 0.0f))
        info.cause = overlapped;
    else if (report.quiet.interference_power > disturbing_share * signal &&
             disturbance.interference_power > disturbing_share * signal)
        info.cause = interfered;
    else if (!present || foreign || pilot.cause == damaged)
        info.cause = damaged;
    else if (disturbance.interference_power > disturbing_share * signal)
        info.cause = interfered;
    info.valid = info.cause == no_cause;
    info.delay_samples = info.cause == absent ? unknown : pilot.delay_samples;
}

} // namespace gr::ccm::dsp
