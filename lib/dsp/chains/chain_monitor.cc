// SPDX-License-Identifier: GPL-3.0-or-later
#include "chains/plane_wave_fit.h"
#include "core/require.h"

#include <gnuradio/ccm/dsp/chain_monitor.h>

namespace gr::ccm::dsp {

namespace {

constexpr float smoothing = 0.125f;
//! A chain is dead this far below the median one.
constexpr float dead_share = 0.02f;
//! A cluster of some degrees is no plane wave at all to a larger array.
constexpr int most_antennas_for_phases = 32;
//! The share of its power that is no plane wave in a single frame, per antenna squared.
constexpr float diffuse_share = 1.5e-4f;
//! Standard deviations of the phase that are allowed on top of the tolerance.
constexpr float phase_margin = 3;
//! With more uncertainty than this, in radians, a user says nothing about the phases.
constexpr float useless_uncertainty = 0.4f;
constexpr int frames_per_diagnosis = 8;

} // namespace

struct ChainMonitor::State {
    //! The principal eigenvector of a user's recent frames, by one power step per frame.
    struct Wave {
        Complexes vector;
        float weight = 0, variance = 0, power = 0;
    };

    State(const Link& settings, int count)
        : link(settings),
          subcarriers(count),
          fit(link.grid()),
          waves(link.users(), Wave{ Complexes(link.antennas()) }),
          y(link.antennas()),
          powers(link.antennas()),
          report(2 * link.antennas())
    {
        sorted.reserve(link.antennas());
    }

    void follow(Wave& wave, float noise_power) const
    {
        const int antennas = link.antennas();
        const float power = energy(y.data(), antennas) / float(link.grid().active_antennas());
        const cfloat overlap = dot(y.data(), wave.vector.data(), antennas);
        wave.power += (wave.weight > 0 ? smoothing : 1) * (power - wave.power);
        scale(wave.vector.data(), 1 - smoothing, antennas);
        add_scaled(wave.vector.data(), std::polar(std::sqrt(power), std::arg(overlap)), y.data(),
                   antennas);
        const float signal = std::max(power - noise_power, 1e-3f * power);
        wave.weight = (1 - smoothing) * wave.weight + signal;
        // Relative to the weight squared, and for the half of the error that turns the phase.
        const float renewed = signal / wave.weight;
        wave.variance =
            (1 - renewed) * (1 - renewed) * wave.variance +
            renewed * renewed *
                (noise_power + diffuse_share * float(antennas * antennas) * wave.power) * power /
                (2 * signal * signal);
    }

    bool name_dead_chains(float noise_power)
    {
        sorted.clear();
        for (int m = 0; m < link.antennas(); ++m)
            if (link.grid().active(m))
                sorted.push_back(powers[m]);
        std::nth_element(sorted.begin(), sorted.begin() + sorted.size() / 2, sorted.end());
        const float median = sorted[sorted.size() / 2];
        // A chain without an antenna still has its noise, which hides it from the plain test.
        const float limit = dead_share * median +
                            (median > 10 * noise_power && frames > 4 ? 1.5f * noise_power : 0);
        bool found = false;
        for (int m = 0; m < link.antennas(); ++m) {
            report[m] = 10 * std::log10(std::max(powers[m] / median, 1e-10f));
            if (link.grid().active(m) && powers[m] < limit) {
                if (!std::exchange(found, true))
                    fault = "check the cable, or mask the antenna: no signal on";
                else
                    fault += ",";
                fault.append(" channel ").append(std::to_string(m));
            }
        }
        return found;
    }

    void judge_phases()
    {
        const Wave* clearest = nullptr;
        const auto allowed = [&](const Wave& wave) {
            return tolerance + phase_margin * std::sqrt(wave.variance);
        };
        for (const Wave& wave : waves) {
            if (wave.weight == 0 || std::sqrt(wave.variance) > useless_uncertainty)
                continue;
            if (fit.fits(wave.vector.data(), allowed(wave))) {
                clearest = nullptr;
                break;
            }
            if (!clearest || wave.variance < clearest->variance)
                clearest = &wave;
        }
        if (!clearest)
            fault.clear();
        else if (fault.empty() || frames % frames_per_diagnosis == 0)
            fit.diagnose(clearest->vector.data(), allowed(*clearest), fault);
        for (int m = 0; m < link.antennas(); ++m)
            report[link.antennas() + m] = fit.errors()[m] / float(degree);
    }

    const Link link;
    const int subcarriers;
    float tolerance = 0;
    PlaneWaveFit fit;
    std::vector<Wave> waves;
    Complexes y;
    Floats powers, sorted;
    std::vector<float> report;
    std::string fault;
    std::uint64_t frames = 0;
    bool dead = false;
};

ChainMonitor::ChainMonitor(const Link& link, int subcarriers, double tolerance_deg)
    : d_state(std::make_unique<State>(link, subcarriers))
{
    set_tolerance_deg(tolerance_deg);
}

ChainMonitor::~ChainMonitor() = default;

void ChainMonitor::set_tolerance_deg(double tolerance_deg)
{
    require_range("tolerance_deg", tolerance_deg, 0, 180);
    d_state->tolerance = float(tolerance_deg * degree);
}

void ChainMonitor::restart()
{
    for (State::Wave& wave : d_state->waves) {
        std::fill(wave.vector.begin(), wave.vector.end(), 0);
        wave.weight = 0;
    }
}

const std::string& ChainMonitor::process(Rows users, const cfloat* ls)
{
    State& s = *d_state;
    if (s.tolerance == 0) {
        s.fault.clear();
        return s.fault;
    }
    const int antennas = s.link.antennas();
    float noise_power = unknown;
    for (int user = 0; user < users.users; ++user) {
        const RowInfo& info = users.info[user];
        for (int m = 0; m < antennas; ++m)
            s.y[m] =
                s.link.grid().active(m)
                    ? ls[(std::ptrdiff_t(user) * antennas + m) * s.subcarriers + s.subcarriers / 2]
                    : 0;
        if (!info.valid || !usable_power(energy(s.y.data(), antennas)))
            continue;
        s.frames += std::isnan(noise_power);
        noise_power = std::fmax(info.noise_power, 0.0f);
        const float share = std::max(smoothing, 1 / float(s.frames)) / float(users.users);
        for (int m = 0; m < antennas; ++m)
            s.powers[m] += share * (power_of(s.y[m]) - s.powers[m]);
        if (std::count_if(users.info, users.info + users.users,
                          [&](const RowInfo& other) { return other.pilot == info.pilot; }) == 1)
            s.follow(s.waves[user], noise_power);
    }
    if (std::isnan(noise_power))
        return s.fault;
    if (std::exchange(s.dead, false))
        s.fault.clear();
    s.dead = s.name_dead_chains(noise_power);
    if (!s.dead && antennas <= most_antennas_for_phases)
        s.judge_phases();
    return s.fault;
}

const std::vector<float>& ChainMonitor::report() const { return d_state->report; }

} // namespace gr::ccm::dsp
