// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/pilot_waveform.h"
#include "core/pilot_groups.h"

#include <gnuradio/ccm/dsp/ls_estimator.h>
#include <utility>

namespace gr::ccm::dsp {

namespace {
//! The newest frame's share in a user's carrier offset.
constexpr float offset_smoothing = 0.1f;
} // namespace

struct LsEstimator::State {
    State(const Link& settings, const FrameFormat& frame)
        : link(settings),
          format(frame),
          groups(link.users()),
          waveform(PilotWaveform::make(format, link.antennas())),
          slot(waveform->slot),
          reference(slot.length),
          advances(link.users()),
          presence(link.users()),
          was_heard(link.users()),
          directional(link.antennas())
    {
        waveform->prepare();
    }

    //! The offset in radians per sample, from the phase that a slot gains over half its length.
    double follow_offset(PilotGroups::Members members,
                         AntennaSamples<const cfloat> samples,
                         int start,
                         double coarse)
    {
        // The preamble measures far better, but only a user who is alone has it to itself.
        if (link.users() == 1)
            return coarse;
        const int lag = slot.length / 2;
        phase_ramp(0, slot.carrier_step + coarse, reference.data(), lag);
        cfloat advance = 0;
        float power = 1e-37f;
        for (int m = 0; m < link.antennas(); ++m) {
            if (!link.grid().active(m))
                continue;
            advance +=
                waveform->half_slot_turn(&samples(m, start), samples.stride, reference.data());
            for (int n = start; n < start + slot.length; ++n)
                power += power_of(samples(m, n));
        }
        // Else one strong packet of a stranger would outweigh many frames.
        advance /= power;
        cfloat together = 0;
        for (const int user : members) {
            if (std::isfinite(power_of(advance)))
                advances[user] += offset_smoothing * (advance - advances[user]);
            together += advances[user];
        }
        // Two users that the search covers are no further apart, and noise alone would be.
        const double reach =
            4 * pi * format.config().max_offset_hz / format.config().sample_rate_hz;
        return coarse +
               std::clamp(
                   std::remainder(std::arg(together) - (slot.carrier_step + coarse) * lag, 2 * pi) /
                       lag,
                   -reach, reach);
    }

    SlotMeasurement correlate(int pilot,
                              AntennaSamples<const cfloat> samples,
                              int start,
                              double offset,
                              std::int64_t arrival,
                              cfloat* ls)
    {
        // Phases refer to the slot's middle and to the radio's clock, not to what synchronisation
        // chose, so that front ends which chose differently still agree.
        const double phase = slot.carrier_step * double(slot.skipped + arrival % 8) -
                             offset * 0.5 * (slot.length - 1);
        phase_ramp(phase, slot.carrier_step + offset, reference.data(), slot.length);
        const int values = format.values(), active = link.grid().active_antennas();
        const int kept = std::min(slot.residuals, DirectionalPower::most_snapshots);
        float noise = 0;
        for (int m = 0; m < link.antennas(); ++m) {
            cfloat* out = row_of(ls, m, values);
            if (link.grid().active(m))
                noise += waveform->estimate(pilot, &samples(m, start), samples.stride,
                                            reference.data(), out, directional.snapshots_of(m));
            else
                std::fill_n(out, values, 0);
        }
        return { energy(ls, link.antennas() * values) / float(active * values),
                 noise / float(active),
                 directional.measure(kept, kept - slot.fitted) / slot.residual_gain,
                 active * values,
                 values,
                 active * (slot.residuals - slot.fitted) };
    }

    //! Users of one pilot are heard together. The stages that separate them tell who is missing.
    bool update_presence(PilotGroups::Members members,
                         const SlotMeasurement& measured,
                         const NoiseCovariance& noise,
                         const BurstReport& report,
                         int pilot)
    {
        if (report.pilots.empty())
            return true;
        bool any = false;
        for (const int user : members) {
            const bool heard = presence[user].update(measured, noise, report.pilots[pilot]);
            one_vanished |= was_heard[user] && !heard;
            any |= was_heard[user] = heard;
        }
        return any;
    }

    const Link link;
    const FrameFormat format;
    PilotGroups groups;
    const std::unique_ptr<PilotWaveform> waveform;
    const PilotWaveform::Slot& slot;
    Complexes reference, advances;
    std::vector<Presence> presence;
    std::vector<char> was_heard;
    bool one_vanished = false; //!< in this frame
    DirectionalPower directional;
    const BurstReport no_report{};
};

LsEstimator::LsEstimator(const Link& link, const FrameFormat& format)
    : d_state(std::make_unique<State>(link, format))
{
}
LsEstimator::~LsEstimator() = default;

void LsEstimator::process(Rows users,
                          AntennaSamples<const cfloat> samples,
                          Arrival arrival,
                          cfloat* ls)
{
    State& s = *d_state;
    const int size = s.link.antennas() * s.format.values();
    const double radians_per_hz = 2 * pi / s.format.config().sample_rate_hz;
    const bool synchronised = std::isfinite(arrival.offset_hz);
    const bool inspected =
        arrival.report && int(arrival.report->pilots.size()) == s.format.config().pilots;
    const BurstReport& report = inspected ? *arrival.report : s.no_report;
    s.one_vanished = false;
    for (int group = 0, count = s.groups.assign(users, 1); group < count; ++group) {
        const auto members = s.groups[group];
        RowInfo info = users.info[*members.begin()];
        cfloat* first = row_of(ls, *members.begin(), size);
        info.valid = info.valid && info.pilot >= 0 && info.pilot < s.format.config().pilots;
        if (info.valid) {
            const int start =
                s.format.pilot_slot(info.pilot) * s.format.pilot_slot_length() + s.slot.skipped;
            const double coarse = synchronised ? arrival.offset_hz * radians_per_hz : 0;
            // A spur beside the pilot would draw the offset, and so the correlator, towards itself.
            const bool beside_spur = report.quiet.interference_power > 0 ||
                                     report.quiet.residual_power > 3 * report.quiet.tone_power;
            const double offset = synchronised && !beside_spur
                                      ? s.follow_offset(members, samples, start, coarse)
                                      : coarse;
            const SlotMeasurement slot =
                s.correlate(info.pilot, samples, start, offset, arrival.sample, first);
            info.offset_hz = synchronised ? float(offset / radians_per_hz) : unknown;
            const NoiseCovariance noise = s.waveform->noise_of(slot, report.quiet);
            if (slot.power < 1e25f && std::isfinite(slot.noise_power))
                judge_pilot(slot, noise, report, s.slot.wideband,
                            s.update_presence(members, slot, noise, report, info.pilot), info);
            info.valid = info.valid && usable_power(slot.power) && std::isfinite(slot.noise_power);
        }
        if (!info.valid)
            std::fill_n(first, size, 0);
        for (const int user : members) {
            users.info[user] = info;
            if (user != *members.begin())
                std::copy_n(first, size, row_of(ls, user, size));
        }
    }
    // A user who sent its preamble and no pilot may have been heard in another's slot.
    for (int user = 0; user < users.users && s.one_vanished && report.incomplete; ++user) {
        if (std::exchange(users.info[user].valid, false)) {
            users.info[user].cause = damaged;
            std::fill_n(row_of(ls, user, size), size, 0);
        }
    }
}

} // namespace gr::ccm::dsp
