// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/pilot_verdict.h"

#include <algorithm>
#include <cmath>

namespace gr::ccm::dsp {

namespace {

//! With a drift of 2 nats, noise exceeds a score of s once in about e^(0.8 s) frames.
constexpr float drift_nats = 2, threshold_nats = 18, cap_nats = 24, leaving_nats = 13;
//! What the better of two tests gains on noise.
constexpr float choice_nats = 0.7f;
//! A strong user is gone in the first frame that has less, which noise passes once in 400.
constexpr float fading_nats = 6;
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
                      const NoiseCovariance& noise,
                      const BurstReport::Pilot& pilot)
{
    if (!std::isnan(pilot.evidence)) {
        d_score = std::clamp(d_score + pilot.evidence, -preamble_cap_nats, preamble_cap_nats);
        return d_score > 0;
    }
    const double antennas = slot.values / slot.subcarriers;
    const double total = noise.white_power + noise.interference_power + 1e-37;
    // Interference may come from the very direction of the preamble.
    const double aligned_noise =
        noise.white_power / double(slot.subcarriers) + antennas * noise.interference_power + 1e-37;
    // All antennas hear one interferer, so its power is known no better than from one.
    const double freedom = noise.freedom / (noise.interference_power > 0 ? antennas : 1);
    const auto nats_of = [&](double ratio, double values) {
        return nats_above_noise(std::min(ratio, 1e12), values, freedom);
    };
    // A path's correlator may reach out of the slot, into a packet. Then the slot cannot hold both
    // that power and its own noise.
    const double least_noise =
        noise.white_power * (slot.values - 5 * std::sqrt(slot.values)) / slot.subcarriers;
    const bool held = least_noise <= 0 || pilot.aligned_power < antennas * slot.power - least_noise;
    const float nats =
        std::max(nats_of(slot.power / total, noise.interference_power > 0.5f * noise.white_power
                                                 ? slot.subcarriers
                                                 : slot.values),
                 held ? nats_of(pilot.aligned_power / aligned_noise, 1) : 0) -
        choice_nats;

    // Halfway in amplitude between what the user usually shows and noise.
    const bool faded = d_present && nats < std::min(0.25f * d_usual_nats - 1, fading_nats);
    d_score = std::clamp(d_score + nats - (faded ? fading_nats : drift_nats), 0.0f, cap_nats);
    d_present = d_score >= (d_present ? leaving_nats : threshold_nats);
    if (d_present && !faded)
        d_usual_nats +=
            (d_usual_nats > 0 ? 0.25f : 1) * (std::min(nats, 4 * threshold_nats) - d_usual_nats);
    return d_present && !faded;
}

void judge_pilot(const SlotMeasurement& slot,
                 const NoiseCovariance& noise,
                 const BurstReport& report,
                 bool wideband,
                 bool present,
                 RowInfo& info)
{
    const BurstReport::Pilot pilot =
        report.pilots.empty() ? BurstReport::Pilot{} : report.pilots[info.pilot];
    const float signal = std::max(slot.power - noise.white_power, 0.0f);
    // A tone's image lies at another frequency, but a comb's falls on the pilots.
    float images = 0;
    for (const BurstReport::Pilot& other : report.pilots)
        images += wideband ? report.image_share *
                                 std::max(other.matched_power, signal / float(report.pilots.size()))
                           : 0;
    noise.store(info);
    info.interference_power +=
        pilot.overlap_power + pilot.echo_power + images + report.jitter_share * signal;

    // Another sequence has power on the subcarriers, but none on the preamble's paths.
    const bool foreign = wideband && report.unexplained && pilot.matched_power < 0.15f * signal;
    const bool alone = report.pilots.size() == 1;
    if (pilot.cause == misaligned)
        info.cause = misaligned;
    else if (!present && !alone && !(report.unexplained && noise.interference_power > 0))
        info.cause = absent;
    else if (pilot.overlap_power > disturbing_share * std::max(signal - pilot.overlap_power, 0.0f))
        info.cause = overlapped;
    else if (report.quiet.interference_power > disturbing_share * signal &&
             noise.interference_power > disturbing_share * signal)
        info.cause = interfered;
    else if (!present || foreign || pilot.cause == damaged)
        info.cause = damaged;
    else if (noise.interference_power > disturbing_share * signal)
        info.cause = interfered;
    info.valid = info.cause == no_cause;
    info.delay_samples = info.cause == absent ? unknown : pilot.delay_samples;
}

} // namespace gr::ccm::dsp
