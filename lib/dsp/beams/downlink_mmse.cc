// SPDX-License-Identifier: GPL-3.0-or-later
#include "array/grid_maps.h"
#include "array/ports.h"
#include "core/pilot_groups.h"
#include "core/rows.h"
#include "core/workers.h"
#include "users/matching_pursuit.h"

#include <gnuradio/ccm/dsp/downlink_mmse.h>

namespace gr::ccm::dsp {

using linalg::view;

void add_trained_beams(const RowInfo& user, const cfloat* beams, int antennas, cfloat* sum)
{
    if (user.valid)
        add_scaled(sum, 1.0f, beams, user.beam_count * antennas);
}

namespace {

//! A beam is this much stronger than expected once in e⁸ = 3000, if the PAS is right.
constexpr float outlier_ratio = 8;
//! What the feedback counts for, beside a PAS from one frame. These are empirical.
constexpr float feedback_share = 0.6f, line_feedback_share = 0.3f;

class Worker
{
public:
    Worker(const Link& link, int subcarriers, int beams)
        : sent(link.beams() * link.antennas()),
          pas(link.cells()),
          d_link(link),
          d_antennas(link.antennas()),
          d_subcarriers(subcarriers),
          d_manifold(Manifold::make(link.places().grid(), link.downlink_ratio())),
          d_ports(link, link.places(), true),
          d_shaped(sent.size()),
          d_gram(link.beams() * link.beams()),
          d_weights(beams),
          d_parts(d_antennas),
          d_seen(link.cells()),
          d_expected(link.cells()),
          d_scratch(link.cells())
    {
        if (link.traits().filter != Filter::pursuit)
            return;
        d_dictionary = bin_dictionary(link.grid(), link.downlink_ratio());
        d_coefficients.resize(d_dictionary.size() / d_antennas);
        d_sensing.resize(link.beams() * d_coefficients.size());
        d_pursuit.emplace(link.beams(), int(d_coefficients.size()));
    }

    struct User {
        RowInfo& info;
        const cfloat* beams;
        const float* eigenvalues;
        const cfloat* feedback;
        float noise_power;
    };

    //! \p slots beams were sent, which are the user's own unless the pilot is \p shared.
    void estimate(const User& user, int slots, bool shared, cfloat* channel)
    {
        const int count = user.info.beam_count;
        const float mu = power_ratio(user);
        const auto expected_energy = [&] {
            return mu * (sum(pas.data(), d_link.cells()) + user.info.white_power) *
                   float(d_link.grid().active_antennas() * d_subcarriers);
        };
        const float total = expected_energy();
        float error = total;
        for (int i = 0; i < count; ++i) {
            const float value = mu * user.eigenvalues[i], heard = power_of(user.feedback[i]);
            const float gain =
                d_link.uses_covariance() ? value / (value + user.noise_power + 1e-35f) : 1;
            // A fade can hide a part of the cluster from the uplink. The feedback then knows
            // better.
            const bool outlier = d_link.traits().has(MethodTraits::trusts_feedback) &&
                                 heard > outlier_ratio * (value + user.noise_power);
            d_weights[i] = (outlier ? 1 - user.noise_power / heard : gain) * user.feedback[i];
            error -= d_link.uses_covariance() ? gain * value : value - user.noise_power;
        }
        user.info.predicted_nmse = d_pursuit ? unknown : std::max(error / total, 0.0f);

        const bool refit = d_link.traits().has(MethodTraits::trusts_feedback) && !shared &&
                           d_subcarriers == 1 && user.info.pas_doubt > 0;
        if (user.info.probe_count > 0) {
            solve_exactly(user, mu, slots, channel, refit);
            user.info.predicted_nmse =
                std::max(1 - mu * explained_energy(slots) / expected_energy(), 0.0f);
        } else if (d_pursuit)
            pursue(user, slots, channel);
        else if (refit || (shared && (d_link.uses_covariance() ||
                                      d_link.traits().has(MethodTraits::all_beams))))
            solve_exactly(user, mu, slots, channel, refit);
        else
            linalg::multiply(view(user.beams, d_antennas * d_subcarriers, count),
                             view(d_weights.data(), count),
                             view(channel, d_antennas * d_subcarriers));
    }

    Complexes sent;
    Floats pas;

private:
    float power_ratio(const User& user) const
    {
        if (d_link.config().mu)
            return float(*d_link.config().mu);
        const int count = user.info.beam_count;
        const float heard = energy(user.feedback, count), noise = float(count) * user.noise_power;
        return std::max({ heard - noise, noise / std::sqrt(float(count)), 1e-30f }) /
               sum(user.eigenvalues, count);
    }

    //! One step of the PAS towards what the user heard, which also tells of the channel beyond the
    //! beams.
    void follow_feedback(const User& user, float mu, int slots)
    {
        const int cells = d_link.cells();
        const auto add_scan = [&](const cfloat* x, float weight, Floats& map) {
            d_ports.split(x, d_parts.data());
            for (int part = 0; part < d_ports.parts(); ++part) {
                d_manifold->scan_power(&d_parts[part * d_ports.sites()], d_scratch.data());
                add_scaled(map.data(), weight * d_ports.share(part), d_scratch.data(), cells);
            }
        };
        std::fill(d_seen.begin(), d_seen.end(), 0);
        std::fill(d_expected.begin(), d_expected.end(), 0);
        cfloat* whitened = d_shaped.data();
        std::fill_n(whitened, d_antennas, 0);
        // In units of the strongest beam, to stay within single precision.
        const float unit = mu * user.eigenvalues[0] + user.noise_power;
        for (int i = 0; i < slots; ++i) {
            const float inverse =
                unit / std::max(mu * user.eigenvalues[i] + user.noise_power, 1e-6f * unit);
            add_scan(row_of(user.beams, i, d_antennas), inverse, d_expected);
            add_scaled(whitened, inverse / std::sqrt(unit) * user.feedback[i],
                       row_of(user.beams, i, d_antennas), d_antennas);
        }
        add_scan(whitened, 1, d_seen);
        blur(d_link.grid(), 1, d_seen.data(), d_scratch.data());
        blur(d_link.grid(), 1, d_expected.data(), d_scratch.data());
        const float floor = 1e-4f * maximum(d_expected.data(), cells),
                    share = (d_link.grid().linear() ? line_feedback_share : feedback_share) *
                            std::min(user.info.pas_doubt, 1.0f);
        for (int g = 0; g < cells; ++g)
            pas[g] *= 1 - share + share * (d_seen[g] + floor) / (d_expected[g] + floor);
    }

    //! R B (Bᴴ R B + σ² I)⁻¹ feedback, for beams B that are not the user's eigenvectors.
    void solve_exactly(const User& user, float mu, int slots, cfloat* channel, bool refit)
    {
        const auto beams = view(sent.data(), d_antennas, slots),
                   shaped = view(d_shaped.data(), d_antennas, slots);
        const auto gram = view(d_gram.data(), slots, slots);
        flatten_for_downlink(d_link.grid(), user.info.pas_doubt, pas.data());
        d_ports.turn_to(user.info);
        if (refit)
            follow_feedback(user, mu, slots);
        for (int i = 0; i < slots; ++i)
            d_ports.apply(*d_manifold, pas.data(), user.info.white_power, beams.column(i),
                          shaped.column(i));
        for (int i = 0; i < slots && refit; ++i) {
            const float heard = power_of(user.feedback[i]),
                        expected = mu * dot(beams.column(i), shaped.column(i), d_antennas).real() +
                                   user.noise_power;
            if (heard > outlier_ratio * expected)
                add_scaled(shaped.column(i), (heard - expected) / mu, beams.column(i), d_antennas);
        }
        float loading = std::max(user.noise_power / mu, 1e-6f * user.eigenvalues[0]);
        for (int attempt = 0; attempt < 8; ++attempt, loading *= 10) {
            linalg::adjoint_times(beams, shaped, gram);
            linalg::add_to_diagonal(gram, loading);
            if (linalg::cholesky(gram))
                break;
        }
        std::copy_n(user.feedback, slots, d_weights.begin());
        linalg::cholesky_solve(gram, view(d_weights.data(), slots));
        linalg::multiply(shaped, view(d_weights.data(), slots), view(channel, d_antennas));
    }

    //! tr (R B (Bᴴ R B + σ² I)⁻¹ Bᴴ R). It follows solve_exactly().
    float explained_energy(int slots)
    {
        const auto shaped = view(d_shaped.data(), d_antennas, slots);
        float total = 0;
        for (int i = 0; i < slots; ++i) {
            linalg::adjoint_times(shaped, view(shaped.column(i), d_antennas),
                                  view(d_weights.data(), slots));
            linalg::cholesky_solve(view(d_gram.data(), slots, slots),
                                   view(d_weights.data(), slots));
            total += d_weights[i].real();
        }
        return total;
    }

    void pursue(const User& user, int slots, cfloat* channel)
    {
        const int atoms = int(d_coefficients.size()), count = d_link.beams();
        const auto dictionary = view(d_dictionary.data(), d_antennas, atoms),
                   sensing = view(d_sensing.data(), count, atoms);
        linalg::adjoint_times(view(sent.data(), d_antennas, count), dictionary, sensing);
        std::fill(std::copy_n(user.feedback, slots, d_weights.begin()), d_weights.end(), 0);
        d_pursuit->solve(sensing, d_weights.data(), user.noise_power, d_coefficients.data());
        linalg::multiply(dictionary, view(d_coefficients.data(), atoms), view(channel, d_antennas));
    }

    const Link& d_link;
    const int d_antennas, d_subcarriers;
    std::unique_ptr<Manifold> d_manifold;
    Ports d_ports;
    std::optional<MatchingPursuit> d_pursuit;
    Complexes d_shaped, d_gram, d_weights, d_parts, d_dictionary, d_sensing, d_coefficients;
    Floats d_seen, d_expected, d_scratch;
};

} // namespace

struct DownlinkMmse::State {
    State(const Link& settings, int values, int count)
        : link(settings),
          subcarriers(values),
          beams(count),
          groups(link.users()),
          workers(link, subcarriers, beams)
    {
    }

    const Link link;
    const int subcarriers, beams;
    PilotGroups groups;
    Workers<Worker> workers;
};

DownlinkMmse::DownlinkMmse(const Link& link) : DownlinkMmse(link, 1, link.beams()) {}

DownlinkMmse::DownlinkMmse(const Link& link, int subcarriers, int beams)
    : d_state(std::make_unique<State>(link, subcarriers, beams))
{
}

DownlinkMmse::~DownlinkMmse() = default;

void DownlinkMmse::process(Rows users,
                           const Training& training,
                           const cfloat* feedback,
                           const float* noise_power,
                           cfloat* estimate)
{
    State& s = *d_state;
    const int antennas = s.link.antennas() * s.subcarriers, count = s.beams, cells = s.link.cells();
    const bool wideband = s.subcarriers > 1;
    s.workers.for_each(s.groups.assign(users, 1), [&](Worker& worker, int group) {
        std::fill(worker.sent.begin(), worker.sent.end(), 0);
        int slots = 0;
        for (const int user : s.groups[group]) {
            RowInfo& info = users.info[user];
            info.beam_count = std::clamp(info.beam_count, 0, count);
            if (!wideband)
                add_trained_beams(info, row_of(training.beams, user, count * antennas), antennas,
                                  worker.sent.data());
            slots = std::max(slots, info.valid ? info.beam_count : 0);
        }
        for (const int user : s.groups[group]) {
            RowInfo& info = users.info[user];
            cfloat* channel = row_of(estimate, user, antennas);
            const cfloat* heard = row_of(feedback, user, count);
            info.noise_power = noise_power[user];
            info.valid = info.valid && info.beam_count > 0 && info.noise_power >= 0 &&
                         std::isfinite(info.noise_power) && usable_power(energy(heard, slots));
            if (info.valid) {
                std::fill(worker.pas.begin(), worker.pas.end(), 0);
                for (int path = 0; path < s.link.paths(); ++path)
                    add_scaled(worker.pas.data(), 1.0f,
                               row_of(training.pas, user * s.link.paths() + path, cells), cells);
                worker.estimate({ info, row_of(training.beams, user, count * antennas),
                                  row_of(training.eigenvalues, user, count), heard,
                                  info.noise_power },
                                slots, s.groups[group].shared() && !wideband, channel);
                info.valid = std::isfinite(energy(channel, antennas));
            }
            if (!info.valid) {
                info.predicted_nmse = unknown;
                std::fill_n(channel, antennas, 0);
            }
        }
    });
}

} // namespace gr::ccm::dsp
