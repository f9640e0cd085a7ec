// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/pilot_inspector.h"

namespace gr::ccm::dsp {

using linalg::view;

namespace {

// Empirical, on the sweep of `benchmarks/run validity`.
//! A weaker path correlation may only mean that another user lies in a similar direction.
constexpr float least_correlation = 0.35f;
//! The paths describe a channel to about this share of its power, however strong it is.
constexpr float model_error = 0.02f;
//! An error of its offset leaks up to this share of a user's power into other pilots.
constexpr float leaked_share = 3e-3f;
//! |c_k| may be this far from 1, and four standard deviations more.
constexpr float gain_tolerance = 0.4f;

constexpr int most_paths = 32;
//! More pilots than this are not fitted to the preamble together.
constexpr int most_fitted_pilots = 16;

} // namespace

PilotInspector::PilotInspector(const FrameFormat& format,
                               const PilotWaveform& waveform,
                               int channels)
    : d_format(format),
      d_waveform(waveform),
      d_slot(waveform.slot),
      d_channels(channels),
      d_pilots(format.config().pilots),
      d_reference(d_slot.length),
      d_rotation(d_slot.length),
      d_gains(channels),
      d_sum(channels),
      d_received(most_fitted_pilots * channels),
      d_gram(most_fitted_pilots * most_fitted_pilots),
      d_solved(most_fitted_pilots * (most_fitted_pilots + 1)),
      d_correlations(most_paths * d_pilots),
      d_votes(most_paths)
{
    for (int pilot = 0; pilot < d_pilots && format.pilot_slot(pilot) == 0; ++pilot)
        d_slots.push_back(waveform.samples(pilot));
    d_received_pilots.reserve(d_pilots);
}

//! The waveform is taken to the nearest sample. The rest of a delay is the caller's to allow for.
void PilotInspector::correlate(int pilot, double delay, double offset, cfloat* gains)
{
    const int first = FrameFormat::preamble_length +
                      d_format.pilot_slot(pilot) * d_format.pilot_slot_length() + d_slot.skipped +
                      int(std::lround(delay));
    phase_ramp(0, offset, d_rotation.data(), d_slot.length);
    volk_32fc_x2_multiply_32fc(d_reference.data(), &d_slots[pilot % d_slots.size()][d_slot.skipped],
                               d_rotation.data(), d_slot.length);
    for (int m = 0; m < d_channels; ++m)
        gains[m] = dot(d_reference.data(), d_samples->burst(m) + first, d_slot.length) /
                   float(d_slot.length);
}

//! 1 where the pilot is alone on the path. A correlation above 1 is of some stronger signal.
float PilotInspector::fitness(int pilot, int path)
{
    return std::max(0.0f, 1 - std::abs(correlation(pilot, path) - 1));
}

//! The share of a pilot's measured samples that the slot of a \p sender at this delay covers.
float PilotInspector::overlap(int sender, int pilot, double delay) const
{
    const int whole = d_format.pilot_slot_length();
    const double start = (d_format.pilot_slot(sender) - d_format.pilot_slot(pilot)) * whole + delay;
    const double end = std::min<double>(start + whole, d_slot.skipped + d_slot.length);
    return float(std::max(0.0, end - std::max<double>(start, d_slot.skipped)) / d_slot.length);
}

//! Step 1. Each pilot that stands out of the noise also votes for the path that it explains best.
void PilotInspector::assign_paths(BurstReport& report)
{
    const int paths = int(d_paths->size());
    // Noise alone gives a correlator this energy once in e⁷ tries.
    const float noise_limit = float(gamma_quantile(d_channels, 7)) * d_noise / float(d_slot.length);
    std::fill(d_votes.begin(), d_votes.end(), 0);
    for (int pilot = 0; pilot < d_pilots; ++pilot) {
        float best = 0, strongest = 0;
        int own = 0;
        for (int j = 0; j < paths; ++j) {
            const Path& path = (*d_paths)[j];
            correlate(pilot, path.delay, path.offset, d_gains.data());
            // Half a sample beside a wideband pilot's peak, its correlation has fallen.
            const float peak =
                d_slot.wideband
                    ? float(PreamblePaths::correlation(path.delay - std::round(path.delay)))
                    : 1;
            const cfloat product = dot(path.gains, d_gains.data(), d_channels);
            correlation(pilot, j) = std::abs(product) / (peak * path.energy);
            float& aligned = report.pilots[pilot].aligned_power;
            // Less what the choice among the paths gains on noise, and what their users leak.
            aligned =
                std::max(aligned, power_of(product) / path.energy -
                                      std::log(float(paths)) * d_noise / float(d_slot.length) -
                                      leaked_share * path.energy);
            strongest = std::max(strongest, energy(d_gains.data(), d_channels));
            if (const float explained = path.energy * fitness(pilot, j) * fitness(pilot, j);
                explained > best) {
                best = explained;
                own = j;
            }
        }
        report.pilots[pilot].matched_power = strongest / float(d_channels);
        d_votes[own] += d_pilots > 1 && strongest > noise_limit;
        d_received_any |= strongest > noise_limit;
    }
}

/*!
 * Step 2. Each path proposes the timings that put it at the start and at either edge of the guard.
 * A timing costs 1 for each pilot whose best path it leaves out, and 0.2 for all power being lost.
 */
int PilotInspector::choose_timing(std::optional<int> last_timing)
{
    float total = 0;
    const Path* strongest = &d_paths->front();
    for (const Path& path : *d_paths) {
        total += path.energy;
        strongest = path.energy > strongest->energy ? &path : strongest;
    }
    // Users align themselves to the timing, so leaving it costs 0.2 too. Small terms break ties.
    const bool staying = last_timing && d_pilots > 1;
    const double preferred = staying ? *last_timing : strongest->delay;
    int best = 0;
    double least = std::numeric_limits<double>::infinity();
    for (const Path& candidate : *d_paths) {
        for (const double shift : { 0.0, d_slot.earliest, d_slot.latest }) {
            const int timing = std::clamp(int(std::lround(candidate.delay - shift)),
                                          -BurstSamples::reach, BurstSamples::reach);
            double cost = (staying ? 0.2 : 0) *
                              (std::abs(timing - preferred) > d_slot.latest - d_slot.earliest) +
                          1e-6 * std::abs(timing - preferred) + 3e-4 * (shift != 0);
            for (std::size_t j = 0; j < d_paths->size(); ++j) {
                const float missing = d_waveform.lost_share((*d_paths)[j].delay - timing);
                cost +=
                    d_votes[j] * float(missing > 0) + 0.2f * missing * (*d_paths)[j].energy / total;
            }
            if (cost < least) {
                least = cost;
                best = timing;
            }
        }
    }
    return best;
}

//! Step 3. A pilot's delay is that of its strongest path, and it is misaligned if that lies
//! outside.
void PilotInspector::place_pilot(int pilot, int timing, BurstReport::Pilot& report)
{
    float in_time = 0, best_in_time = 0, best_astray = 0;
    double stray_delay = 0;
    for (int j = 0; j < int(d_paths->size()); ++j) {
        const Path& path = (*d_paths)[j];
        const float own = fitness(pilot, j);
        if (d_waveform.lost_share(path.delay - timing) > 0) {
            if (own > least_correlation && path.energy * own * own > best_astray) {
                best_astray = path.energy * own * own;
                stray_delay = path.delay;
            }
            continue;
        }
        // What the other pilots explain of a path is not left for this one.
        const float others = sum(&correlation(0, j), d_pilots) - correlation(pilot, j);
        const float share = path.energy * std::clamp(1.05f - others, 0.05f * own, own);
        in_time += share;
        if (share > best_in_time) {
            best_in_time = share;
            report.delay_samples = float(path.delay - timing);
        }
    }
    // One user alone has no timing but its own, and all its paths are echoes.
    if (d_pilots > 1 && best_astray > 2 * in_time) {
        report.cause = misaligned;
        report.delay_samples = float(stray_delay - timing);
    }
}

//! Step 3, for paths outside the guard: they are error in their own pilot and in its neighbours.
void PilotInspector::add_stray_paths(int timing, BurstReport& report)
{
    for (int j = 0; j < int(d_paths->size()); ++j) {
        const double delay = (*d_paths)[j].delay - timing;
        if (d_waveform.lost_share(delay) == 0)
            continue;
        float best = 0;
        for (int pilot = 0; pilot < d_pilots; ++pilot)
            best = std::max(best, fitness(pilot, j));
        for (int sender = 0; sender < d_pilots; ++sender) {
            // Where the correlations do not settle whose it is, it counts for each candidate.
            if (best > least_correlation && fitness(sender, j) < 0.6f * best)
                continue;
            const float power =
                std::min((*d_paths)[j].energy / float(d_channels),
                         d_pilots > 1 ? 4 * report.pilots[sender].matched_power : 1e30f);
            report.pilots[sender].echo_power += power * d_waveform.lost_share(delay);
            for (int pilot = 0; pilot < d_pilots; ++pilot)
                if (pilot != sender)
                    report.pilots[pilot].overlap_power +=
                        power * d_waveform.leaked_share(overlap(sender, pilot, delay), delay);
        }
    }
}

//! What the paths give a pilot's correlator at \p delay. Returns the energy of those paths.
float PilotInspector::predict_sum(int timing, double delay)
{
    std::fill(d_sum.begin(), d_sum.end(), 0);
    float total = 0;
    for (const Path& path : *d_paths) {
        const cdouble response =
            d_waveform.path_response(path.delay - delay, overlap(0, 0, path.delay - timing));
        add_scaled(d_sum.data(), cfloat(response), path.gains, d_channels);
        total += path.energy;
    }
    return total;
}

//! Step 4. A pilot alone must equal what the paths predict. Several are fitted to that sum.
void PilotInspector::compare_with_preamble(int timing, BurstReport& report)
{
    const Path& first = d_paths->front();
    const bool on_first = d_slot.wideband && d_waveform.lost_share(first.delay - timing) == 0;
    const double delay = on_first ? std::round(first.delay) : timing;
    const float total = predict_sum(timing, delay), predicted = energy(d_sum.data(), d_channels);
    const float noise = d_noise / float(d_slot.length);
    // Per antenna. What the paths left of the preamble may be channel too, and is in d_noise.
    const float error = noise + d_noise * float(d_paths->size()) / PreambleDetector::length +
                        model_error * total / float(d_channels);
    if (d_pilots == 1) {
        correlate(0, delay, first.offset, d_gains.data());
        const float product = std::abs(dot(d_sum.data(), d_gains.data(), d_channels));
        BurstReport::Pilot& pilot = report.pilots[0];
        pilot.evidence = (2 * product - predicted) / error;
        d_received_any = pilot.evidence > 0;
        const float mismatch = energy(d_gains.data(), d_channels) + predicted - 2 * product;
        if (mismatch > 0.1f * total + float(gamma_quantile(d_channels, 12)) * error)
            pilot.cause = damaged;
        return;
    }
    d_received_pilots.clear();
    for (int pilot = 0; pilot < d_pilots; ++pilot) {
        correlate(pilot, delay, first.offset, d_gains.data());
        if (energy(d_gains.data(), d_channels) < float(gamma_quantile(d_channels, 7)) * noise)
            continue;
        if (d_received_pilots.size() == most_fitted_pilots)
            return;
        std::copy(d_gains.begin(), d_gains.end(),
                  &d_received[d_received_pilots.size() * d_channels]);
        d_received_pilots.push_back(pilot);
    }
    fit_sum(error, report);
}

//! Least squares for the c_k, whose variances are error × the diagonal of (YᴴY)⁻¹.
void PilotInspector::fit_sum(float error, BurstReport& report)
{
    const int count = int(d_received_pilots.size());
    const auto received = view(d_received.data(), d_channels, count),
               gram = view(d_gram.data(), count, count);
    const auto solved = view(d_solved.data(), count, count + 1),
               gains = view(solved.column(count), count);
    const float predicted = energy(d_sum.data(), d_channels);
    float left = predicted;
    if (count > 0) {
        linalg::adjoint_times(received, received, gram);
        // As a prior of |c| ≈ 1, which also serves where pilots outnumber the antennas.
        linalg::add_to_diagonal(gram, error);
        std::fill_n(solved.data, count * count, 0);
        linalg::add_to_diagonal(solved, 1);
        linalg::adjoint_times(received, view(d_sum.data(), d_channels), gains);
        if (!linalg::cholesky(gram))
            return;
        linalg::cholesky_solve(gram, solved);
        linalg::multiply(received, gains, view(d_gains.data(), d_channels));
        add_scaled(d_gains.data(), -1.0f, d_sum.data(), d_channels);
        left = energy(d_gains.data(), d_channels);
    }
    const float beyond_noise = left - float(gamma_quantile(d_channels, 12)) * error;
    report.unexplained = beyond_noise > 0.5f * predicted;
    report.incomplete = beyond_noise > 0.05f * predicted;
    for (int i = 0; i < count; ++i) {
        // Noise in y lowers the c that fits.
        const float own = energy(received.column(i), d_channels);
        const float noise_share =
            std::min(float(d_channels) * d_noise / float(d_slot.length) / own, 1.0f);
        const float tolerance = gain_tolerance + 4 * std::sqrt(error * solved(i, i).real());
        const float gain = std::abs(gains.data[i]);
        std::int32_t& cause = report.pilots[d_received_pilots[i]].cause;
        if (cause == no_cause && (gain > 1 + tolerance || gain < 1 - noise_share - tolerance))
            cause = damaged;
    }
}

int PilotInspector::inspect(const BurstSamples& samples,
                            const PreamblePaths& paths,
                            std::optional<int> last_timing,
                            BurstReport& report)
{
    d_samples = &samples;
    d_paths = &paths.paths();
    d_noise = paths.residual_power();
    d_received_any = false;
    report.pilots.assign(d_pilots, {});
    assign_paths(report);
    const int timing = choose_timing(last_timing);
    for (int pilot = 0; pilot < d_pilots; ++pilot)
        place_pilot(pilot, timing, report.pilots[pilot]);
    add_stray_paths(timing, report);
    compare_with_preamble(timing, report);
    return timing;
}

} // namespace gr::ccm::dsp
