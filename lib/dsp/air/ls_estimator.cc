// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/srs_receiver.h"
#include "air/tone.h"
#include "core/pilot_groups.h"

#include <gnuradio/ccm/dsp/ls_estimator.h>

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
          lag(format.wideband() ? format.fft_size() : format.config().slot_length / 2),
          length(format.wideband() ? 2 * lag : format.config().slot_length),
          skipped(format.wideband() ? format.prefix() : format.config().guard),
          carrier_step(format.wideband() ? 0 : FrameFormat::tone_step),
          reference(length),
          advances(link.users())
    {
        if (format.wideband())
            srs.emplace(format);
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
        phase_ramp(0, carrier_step + coarse, reference.data(), lag);
        cfloat advance = 0;
        for (int m = 0; m < link.antennas(); ++m) {
            if (!link.grid().active(m))
                continue;
            const auto half = [&](int first) {
                return fit_tone(&samples(m, first), samples.stride, reference.data(), lag)
                    .amplitude;
            };
            if (!srs)
                advance += half(start + lag) * std::conj(half(start));
            for (int n = start; srs && n < start + lag; ++n)
                advance += samples(m, n + lag) * std::conj(samples(m, n));
        }
        cfloat together = 0;
        for (const int user : members) {
            if (std::isfinite(power_of(advance)))
                advances[user] += offset_smoothing * (advance - advances[user]);
            together += advances[user];
        }
        return coarse +
               std::remainder(std::arg(together) - (carrier_step + coarse) * lag, 2 * pi) / lag;
    }

    //! Returns the noise power of one estimate.
    float correlate(int pilot,
                    AntennaSamples<const cfloat> samples,
                    int start,
                    double offset,
                    std::int64_t arrival,
                    cfloat* ls)
    {
        // Phases refer to the slot's middle and to the radio's clock, not to what synchronisation
        // chose, so that front ends which chose differently still agree.
        const double phase =
            carrier_step * double(skipped + arrival % 8) - offset * 0.5 * (length - 1);
        phase_ramp(phase, carrier_step + offset, reference.data(), length);
        float noise = 0;
        for (int m = 0; m < link.antennas(); ++m) {
            cfloat* out = row_of(ls, m, format.values());
            if (!link.grid().active(m)) {
                std::fill_n(out, format.values(), 0);
            } else if (srs) {
                noise +=
                    srs->receive(pilot, &samples(m, start), samples.stride, reference.data(), out);
            } else {
                const Tone tone =
                    fit_tone(&samples(m, start), samples.stride, reference.data(), length);
                *out = tone.amplitude;
                noise += tone.residual_energy / float(length * (length - 1));
            }
        }
        return noise / float(link.grid().active_antennas());
    }

    const Link link;
    const FrameFormat format;
    PilotGroups groups;
    const int lag, length, skipped;
    const double carrier_step;
    std::optional<SrsReceiver> srs;
    Complexes reference, advances;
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
    for (int group = 0, count = s.groups.assign(users, 1); group < count; ++group) {
        const auto members = s.groups[group];
        RowInfo info = users.info[*members.begin()];
        cfloat* first = row_of(ls, *members.begin(), size);
        info.valid = info.valid && info.pilot >= 0 && info.pilot < s.format.config().pilots;
        if (info.valid) {
            const int start =
                s.format.pilot_slot(info.pilot) * s.format.pilot_slot_length() + s.skipped;
            const double offset = synchronised ? s.follow_offset(members, samples, start,
                                                                 arrival.offset_hz * radians_per_hz)
                                               : 0;
            info.noise_power =
                s.correlate(info.pilot, samples, start, offset, arrival.sample, first);
            info.offset_hz = synchronised ? float(offset / radians_per_hz) : unknown;
            info.valid =
                usable_power(energy(first, size) / float(size)) && std::isfinite(info.noise_power);
        }
        if (!info.valid)
            std::fill_n(first, size, 0);
        for (const int user : members) {
            users.info[user] = info;
            if (user != *members.begin())
                std::copy_n(first, size, row_of(ls, user, size));
        }
    }
}

} // namespace gr::ccm::dsp
