// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/pilot_inspector.h"

#include <gnuradio/ccm/dsp/waveforms.h>

namespace gr::ccm::dsp {

using linalg::view;

namespace {

// Empirical, on the sweep of `benchmarks/run validity`.
//! A weaker claim may be no more than another user's likeness in direction.
constexpr float least_claim = 0.35f;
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

PilotInspector::PilotInspector(const FrameFormat& format, int channels)
    : d_format(format),
      d_channels(channels),
      d_pilots(format.config().pilots),
      d_skipped(format.wideband() ? format.prefix() : format.config().guard),
      d_length(format.wideband() ? 2 * format.fft_size() : format.config().slot_length),
      d_earliest(d_skipped + d_length - format.pilot_slot_length()),
      d_latest(d_skipped),
      d_reference(d_length),
      d_rotation(d_length),
      d_gains(channels),
      d_sum(channels),
      d_heard(most_fitted_pilots * channels),
      d_gram(most_fitted_pilots * most_fitted_pilots),
      d_solved(most_fitted_pilots * (most_fitted_pilots + 1)),
      d_claims(most_paths * d_pilots),
      d_votes(most_paths)
{
    const FrameConfig& config = format.config();
    if (format.wideband() && config.cyclic_shifts > 1) {
        // As far as SrsReceiver parts the shifts.
        const double between_shifts =
            double(format.fft_size()) / config.comb / config.cyclic_shifts;
        d_earliest = std::max(d_earliest, -0.1 * between_shifts);
        d_latest = std::min(d_latest, 0.5 * between_shifts);
    }
    for (int pilot = 0; pilot < d_pilots && format.pilot_slot(pilot) == 0; ++pilot)
        d_waveforms.push_back(pilot_waveform(format, pilot));
    d_heard_pilots.reserve(d_pilots);
}

//! The waveform is taken to the nearest sample. The rest of a delay is the caller's to allow for.
void PilotInspector::correlate(int pilot, double delay, double offset, cfloat* gains)
{
    const int first = FrameFormat::preamble_length +
                      d_format.pilot_slot(pilot) * d_format.pilot_slot_length() + d_skipped +
                      int(std::lround(delay));
    phase_ramp(0, offset, d_rotation.data(), d_length);
    volk_32fc_x2_multiply_32fc(d_reference.data(),
                               &d_waveforms[pilot % d_waveforms.size()][d_skipped],
                               d_rotation.data(), d_length);
    for (int m = 0; m < d_channels; ++m)
        gains[m] = dot(d_reference.data(), d_samples->burst(m) + first, d_length) / float(d_length);
}

//! A claim above 1 is of a stronger signal, which the path cannot be the cause of.
float PilotInspector::fitness(int pilot, int path)
{
    return std::max(0.0f, 1 - std::abs(claim(pilot, path) - 1));
}

//! The share of a path's power that is error in its own pilot's estimate.
float PilotInspector::missing_share(double delay) const
{
    // The edge of a slot is no sharper than a sample.
    const double beyond = std::max({ 0.0, d_earliest - delay - 0.5, delay - d_latest - 0.5 });
    const float share = float(std::min(beyond / d_length, 1.0));
    if (!d_format.wideband())
        return share * share;
    return beyond > 0 && d_format.config().cyclic_shifts > 1 ? 1 : share;
}

//! The share of the power of a \p sender's path that gets into another pilot's estimate.
float PilotInspector::overlap_share(int sender, int pilot, double delay) const
{
    const int slot = d_format.pilot_slot_length();
    const double start = (d_format.pilot_slot(sender) - d_format.pilot_slot(pilot)) * slot + delay;
    const float share = float(std::max(0.0, std::min<double>(start + slot, d_skipped + d_length) -
                                                std::max<double>(start, d_skipped)) /
                              d_length);
    return d_format.wideband() ? std::min(share, missing_share(delay)) : share * share;
}

void PilotInspector::stake_claims(BurstReport& report)
{
    const int paths = int(d_paths->size());
    const float audible = float(gamma_quantile(d_channels, 7)) * d_noise / float(d_length);
    std::fill(d_votes.begin(), d_votes.end(), 0);
    for (int pilot = 0; pilot < d_pilots; ++pilot) {
        float best = 0, strongest = 0;
        int own = 0;
        for (int j = 0; j < paths; ++j) {
            const Path& path = (*d_paths)[j];
            correlate(pilot, path.delay, path.offset, d_gains.data());
            // Half a sample beside a wideband pilot's peak, its correlation has fallen.
            const float peak =
                d_format.wideband()
                    ? float(PreamblePaths::correlation(path.delay - std::round(path.delay)))
                    : 1;
            const cfloat overlap = dot(path.gains, d_gains.data(), d_channels);
            claim(pilot, j) = std::abs(overlap) / (peak * path.energy);
            float& aligned = report.pilots[pilot].aligned_power;
            // Less what the choice among the paths gains on noise, and what their users leak.
            aligned = std::max(aligned, power_of(overlap) / path.energy -
                                            std::log(float(paths)) * d_noise / float(d_length) -
                                            leaked_share * path.energy);
            strongest = std::max(strongest, energy(d_gains.data(), d_channels));
            if (const float explained = path.energy * fitness(pilot, j) * fitness(pilot, j);
                explained > best) {
                best = explained;
                own = j;
            }
        }
        report.pilots[pilot].matched_power = strongest / float(d_channels);
        d_votes[own] += d_pilots > 1 && strongest > audible;
        d_heard_any |= strongest > audible;
    }
}

int PilotInspector::choose_cut(std::optional<int> last_cut)
{
    float total = 0;
    const Path* strongest = &d_paths->front();
    for (const Path& path : *d_paths) {
        total += path.energy;
        strongest = path.energy > strongest->energy ? &path : strongest;
    }
    // Users are aligned to the cut, so it stays where it was while others are as many.
    const bool staying = last_cut && d_pilots > 1;
    const double preferred = staying ? *last_cut : strongest->delay;
    int best = 0;
    double least = std::numeric_limits<double>::infinity();
    for (const Path& candidate : *d_paths) {
        for (const double shift : { 0.0, d_earliest, d_latest }) {
            const int cut = std::clamp(int(std::lround(candidate.delay - shift)),
                                       -BurstSamples::reach, BurstSamples::reach);
            double cost =
                (staying ? 0.2 : 0) * (std::abs(cut - preferred) > d_latest - d_earliest) +
                1e-6 * std::abs(cut - preferred) + 3e-4 * (shift != 0);
            for (std::size_t j = 0; j < d_paths->size(); ++j) {
                const float missing = missing_share((*d_paths)[j].delay - cut);
                cost +=
                    d_votes[j] * float(missing > 0) + 0.2f * missing * (*d_paths)[j].energy / total;
            }
            if (cost < least) {
                least = cost;
                best = cut;
            }
        }
    }
    return best;
}

void PilotInspector::place_pilot(int pilot, int cut, BurstReport::Pilot& report)
{
    float in_time = 0, best_in_time = 0, best_astray = 0;
    double stray_delay = 0;
    for (int j = 0; j < int(d_paths->size()); ++j) {
        const Path& path = (*d_paths)[j];
        const float own = fitness(pilot, j);
        if (missing_share(path.delay - cut) > 0) {
            if (own > least_claim && path.energy * own * own > best_astray) {
                best_astray = path.energy * own * own;
                stray_delay = path.delay;
            }
            continue;
        }
        // What the other pilots claim of a path is not left for this one.
        const float others = sum(&claim(0, j), d_pilots) - claim(pilot, j);
        const float share = path.energy * std::clamp(1.05f - others, 0.05f * own, own);
        in_time += share;
        if (share > best_in_time) {
            best_in_time = share;
            report.delay_samples = float(path.delay - cut);
        }
    }
    // One user alone has no timing but its own, and all its paths are echoes.
    if (d_pilots > 1 && best_astray > 2 * in_time) {
        report.cause = misaligned;
        report.delay_samples = float(stray_delay - cut);
    }
}

void PilotInspector::charge_stray_paths(int cut, BurstReport& report)
{
    for (int j = 0; j < int(d_paths->size()); ++j) {
        const double delay = (*d_paths)[j].delay - cut;
        if (missing_share(delay) == 0)
            continue;
        float best = 0;
        for (int pilot = 0; pilot < d_pilots; ++pilot)
            best = std::max(best, fitness(pilot, j));
        for (int sender = 0; sender < d_pilots; ++sender) {
            // Where the claims do not settle whose it is, each that may have it is charged.
            if (best > least_claim && fitness(sender, j) < 0.6f * best)
                continue;
            const float power =
                std::min((*d_paths)[j].energy / float(d_channels),
                         d_pilots > 1 ? 4 * report.pilots[sender].matched_power : 1e30f);
            report.pilots[sender].echo_power += power * missing_share(delay);
            for (int pilot = 0; pilot < d_pilots; ++pilot)
                if (pilot != sender)
                    report.pilots[pilot].overlap_power +=
                        power * overlap_share(sender, pilot, delay);
        }
    }
}

//! What the paths give a pilot's correlator at \p delay. Returns the energy of those paths.
float PilotInspector::predict_sum(int cut, double delay)
{
    const double band =
        double(d_format.values()) * d_format.config().comb / std::max(d_format.fft_size(), 1);
    std::fill(d_sum.begin(), d_sum.end(), 0);
    float total = 0;
    for (const Path& path : *d_paths) {
        const double lag = path.delay - delay;
        const cdouble response =
            d_format.wideband()
                ? sinc(band * lag)
                : std::polar(std::sqrt(double(overlap_share(0, 0, path.delay - cut))),
                             -FrameFormat::tone_step * lag);
        add_scaled(d_sum.data(), cfloat(response), path.gains, d_channels);
        total += path.energy;
    }
    return total;
}

void PilotInspector::compare_with_preamble(int cut, BurstReport& report)
{
    const Path& first = d_paths->front();
    const bool on_first = d_format.wideband() && missing_share(first.delay - cut) == 0;
    const double delay = on_first ? std::round(first.delay) : cut;
    const float total = predict_sum(cut, delay), predicted = energy(d_sum.data(), d_channels);
    const float noise = d_noise / float(d_length);
    // Per antenna. What the paths left of the preamble may be channel too, and is in d_noise.
    const float error = noise + d_noise * float(d_paths->size()) / PreambleDetector::length +
                        model_error * total / float(d_channels);
    if (d_pilots == 1) {
        correlate(0, delay, first.offset, d_gains.data());
        const float overlap = std::abs(dot(d_sum.data(), d_gains.data(), d_channels));
        BurstReport::Pilot& pilot = report.pilots[0];
        pilot.evidence = (2 * overlap - predicted) / error;
        d_heard_any = pilot.evidence > 0;
        const float mismatch = energy(d_gains.data(), d_channels) + predicted - 2 * overlap;
        if (mismatch > 0.1f * total + float(gamma_quantile(d_channels, 12)) * error)
            pilot.cause = damaged;
        return;
    }
    d_heard_pilots.clear();
    for (int pilot = 0; pilot < d_pilots; ++pilot) {
        correlate(pilot, delay, first.offset, d_gains.data());
        if (energy(d_gains.data(), d_channels) < float(gamma_quantile(d_channels, 7)) * noise)
            continue;
        if (d_heard_pilots.size() == most_fitted_pilots)
            return;
        std::copy(d_gains.begin(), d_gains.end(), &d_heard[d_heard_pilots.size() * d_channels]);
        d_heard_pilots.push_back(pilot);
    }
    fit_sum(error, report);
}

//! Least squares for the c_k, whose variances are error × the diagonal of (YᴴY)⁻¹.
void PilotInspector::fit_sum(float error, BurstReport& report)
{
    const int count = int(d_heard_pilots.size());
    const auto heard = view(d_heard.data(), d_channels, count),
               gram = view(d_gram.data(), count, count);
    const auto solved = view(d_solved.data(), count, count + 1),
               gains = view(solved.column(count), count);
    const float predicted = energy(d_sum.data(), d_channels);
    float left = predicted;
    if (count > 0) {
        linalg::adjoint_times(heard, heard, gram);
        // As a prior of |c| ≈ 1, which also serves where pilots outnumber the antennas.
        linalg::add_to_diagonal(gram, error);
        std::fill_n(solved.data, count * count, 0);
        linalg::add_to_diagonal(solved, 1);
        linalg::adjoint_times(heard, view(d_sum.data(), d_channels), gains);
        if (!linalg::cholesky(gram))
            return;
        linalg::cholesky_solve(gram, solved);
        linalg::multiply(heard, gains, view(d_gains.data(), d_channels));
        add_scaled(d_gains.data(), -1.0f, d_sum.data(), d_channels);
        left = energy(d_gains.data(), d_channels);
    }
    const float beyond_noise = left - float(gamma_quantile(d_channels, 12)) * error;
    report.unexplained = beyond_noise > 0.5f * predicted;
    report.incomplete = beyond_noise > 0.05f * predicted;
    for (int i = 0; i < count; ++i) {
        // Noise in y lowers the c that fits.
        const float own = energy(heard.column(i), d_channels);
        const float noise_share =
            std::min(float(d_channels) * d_noise / float(d_length) / own, 1.0f);
        const float tolerance = gain_tolerance + 4 * std::sqrt(error * solved(i, i).real());
        const float gain = std::abs(gains.data[i]);
        std::int32_t& cause = report.pilots[d_heard_pilots[i]].cause;
        if (cause == no_cause && (gain > 1 + tolerance || gain < 1 - noise_share - tolerance))
            cause = damaged;
    }
}

int PilotInspector::inspect(const BurstSamples& samples,
                            const PreamblePaths& paths,
                            std::optional<int> last_cut,
                            BurstReport& report)
{
    d_samples = &samples;
    d_paths = &paths.paths();
    d_noise = paths.residual_power();
    d_heard_any = false;
    report.pilots.assign(d_pilots, {});
    stake_claims(report);
    const int cut = choose_cut(last_cut);
    for (int pilot = 0; pilot < d_pilots; ++pilot)
        place_pilot(pilot, cut, report.pilots[pilot]);
    charge_stray_paths(cut, report);
    compare_with_preamble(cut, report);
    return cut;
}

} // namespace gr::ccm::dsp
