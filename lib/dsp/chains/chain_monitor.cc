// SPDX-License-Identifier: GPL-3.0-or-later
#include "chains/burst_faults.h"
#include "chains/calibration_test.h"
#include "chains/chain_levels.h"
#include "chains/noise_floors.h"
#include "chains/reference_channel.h"
#include "chains/response_tests.h"
#include "chains/strongest_path.h"
#include "core/require.h"

#include <gnuradio/ccm/dsp/chain_monitor.h>

namespace gr::ccm::dsp {

namespace {

using Change = ReferenceChannel::Change;

//! More users add little evidence, and each costs a scan of the array in every frame.
constexpr int most_followed_users = 8;
//! A warning comes and goes after this many more frames that agree than disagree.
constexpr int frames_per_warning = 8, frames_to_deny = 3;
//! A channel that keeps all but this share of its power has no chain that turns.
constexpr float steady_share = 0.03f;
//! What a board with a phase of its own may spoil.
constexpr float offset_share = 0.5f;

} // namespace

struct ChainMonitor::State {
    struct User {
        explicit User(const DirectionGrid& grid) : reference(grid), y(grid.antennas()) {}

        ReferenceChannel reference;
        Complexes y;
        ReferenceChannel::Finding finding;
        int index = -1;
        float noise = 0;
        bool received = false;
    };

    State(const Link& settings, int count)
        : link(settings),
          grid(link.grid()),
          antennas(link.antennas()),
          subcarriers(count),
          fit(grid),
          multipath(grid),
          bursts(antennas, count > 1),
          floors(antennas),
          followed(std::min(link.users(), most_followed_users), User(grid)),
          calibration(link, int(followed.size())),
          responses(antennas, count),
          y(antennas),
          evened(antennas),
          path(grid, count),
          report(2 * antennas)
    {
        // A user's polarisation may leave one slant silent, so each is compared with itself.
        for (int slant = 0; slant < link.slants(); ++slant) {
            std::vector<bool> counted(antennas);
            for (int site = 0; site < link.sites().antennas(); ++site)
                counted[link.port(slant, site)] = grid.active(link.port(slant, site));
            levels.emplace_back(counted);
        }
        std::fill_n(report.begin(), antennas, -100);
    }

    void follow(int index, float noise)
    {
        auto user = std::find_if(followed.begin(), followed.end(),
                                 [&](User& each) { return each.index == index || each.index < 0; });
        if (user == followed.end())
            return;
        user->index = index;
        user->received = true;
        user->y = y;
        user->noise = noise;
    }

    //! Antennas with different patterns are evened out, and those that face away get the mean.
    void add_levels(float noise)
    {
        evened = y;
        if (link.config().elements.differ()) {
            fit.misfit_of(y.data());
            float power = 0, gain = 0;
            for (int m = 0; m < antennas; ++m) {
                power += power_of(y[m]);
                gain += fit.gain(m);
            }
            for (int m = 0; m < antennas; ++m)
                evened[m] =
                    fit.faces_wave(m) ? y[m] / std::sqrt(fit.gain(m)) : std::sqrt(power / gain);
        }
        for (ChainLevels& slant : levels)
            slant.add(evened.data(), noise);
    }

    //! Sets `silence` unless all is well.
    ChainLevels::Verdict judge_levels()
    {
        auto worst = ChainLevels::Verdict::well;
        for (ChainLevels& slant : levels) {
            const auto verdict = slant.judge(slant_silence);
            if (verdict > std::exchange(worst, std::max(worst, verdict)))
                silence = slant_silence;
            slant.report(report.data());
        }
        return worst;
    }

    //! Returns whether any row is valid. Users who share a pilot count for the levels alone.
    bool listen(Rows users, const cfloat* ls)
    {
        for (User& user : followed)
            user.received = false;
        bool any = false;
        for (int index = 0; index < users.users; ++index) {
            const RowInfo& info = users.info[index];
            if (!info.valid ||
                !path.find(row_of(ls, index, antennas * subcarriers), info, y.data()))
                continue;
            const float noise = path.noise + info.interference_power;
            responses.add(path.response(), path.value_noise, path.seen_noise);
            any = true;
            add_levels(noise);
            if (users.has_pilot_alone(index))
                follow(index, noise);
        }
        return any;
    }

    //! Whether some user's channel is known to have changed by less than this \p share.
    bool is_steady_within(float share) const
    {
        return std::any_of(followed.begin(), followed.end(), [&](const User& user) {
            return user.received && user.finding.change == Change::none &&
                   user.finding.noise_share < share && user.reference.is_settled();
        });
    }

    BurstFaults::Users motion() const
    {
        using Users = BurstFaults::Users;
        if (std::any_of(followed.begin(), followed.end(),
                        [](const User& user) { return user.reference.wander() > 0; }))
            return Users::wandering;
        return is_steady_within(steady_share) ? Users::steady : Users::moving;
    }

    //! A chain's change is common to all users, and a new calibration mends what was wrong.
    bool is_contradicted(const User& user)
    {
        for (const User& other : followed)
            if (other.received && other.finding.change == Change::none &&
                other.finding.noise_share < 0.1f * user.finding.share &&
                (user.finding.change == Change::phase ||
                 multipath.unevenness(other.y.data()) < 0.1f))
                return true;
        return user.finding.change == Change::phase && grid.active_antennas() > 3 &&
               fit.misfit_of(user.y.data()) < 0.1f * fit.misfit_of(user.reference.values());
    }

    //! Returns the share of the power that changes within the tolerance may have spoilt.
    float judge_changes()
    {
        for (User& user : followed)
            if (user.received)
                user.finding =
                    user.reference.compare(user.y.data(), user.noise, tolerance, fit, multipath);
        float doubtful = 0;
        for (User& user : followed) {
            if (!user.received)
                continue;
            Change& change = user.finding.change;
            if (change != Change::none && change != Change::propagation && is_contradicted(user))
                change = Change::propagation;
            doubtful = std::max(doubtful, user.reference.wander());
            if (change == Change::undecided)
                doubtful = std::max(doubtful, user.finding.share);
            if ((change == Change::phase || change == Change::gain) && !fault) {
                fault.set_on(change == Change::phase ? Fault::phase_off : Fault::gain_changed,
                             antennas, [&](int m) { return user.reference.steps()[m] != 0; });
                if (user.finding.certain)
                    latched = fault;
            }
            // Only the channel as it was before the fault shows that the fault is gone.
            if (change == Change::none && user.finding.noise_share < 0.01f && !moved_since_latch)
                latched.clear();
            moved_since_latch = latched && (moved_since_latch || change == Change::propagation);
            user.reference.update(user.y.data(), user.noise, user.finding);
        }
        return doubtful;
    }

    //! Returns whether the phases fit no plane wave, for any user.
    bool judge_phases()
    {
        for (int slot = 0; slot < int(followed.size()); ++slot)
            if (const User& user = followed[slot]; user.received)
                calibration.add(slot, user.y.data(), user.noise,
                                user.finding.change == Change::propagation, tolerance);
        const PhasePattern::Verdict verdict = calibration.judge(tolerance, &report[antennas]);
        if (verdict.planar && moved_since_latch)
            latched.clear();
        return verdict.not_planar;
    }

    void warn(bool doubted, bool silent, bool not_planar)
    {
        suspicion = std::clamp(suspicion + (doubted || silent || not_planar ? 1 : -1), 0,
                               frames_per_warning);
        if (suspicion == 0)
            warning.clear();
        if (suspicion < frames_per_warning || warning)
            return;
        if (silent && !doubted)
            warning = silence;
        else
            warning.set(doubted ? Fault::drift : Fault::not_planar);
    }

    const Link link;
    const DirectionGrid& grid;
    const int antennas, subcarriers;
    float tolerance = 0;
    PlaneWaveFit fit;
    MultipathTest multipath;
    std::vector<ChainLevels> levels; //!< [slant]
    BurstFaults bursts;
    NoiseFloors floors;
    std::vector<User> followed;
    CalibrationTest calibration;
    ResponseTests responses;
    Complexes y, evened;
    StrongestPath path;
    std::vector<float> report;
    Fault fault, warning, silence, slant_silence;
    Fault latched; //!< a fault that outlasts the channel which showed it
    bool moved_since_latch = false;
    int suspicion = 0, steady_frames = 0;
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
    if (std::exchange(d_state->tolerance, float(tolerance_deg * degree)) !=
        float(tolerance_deg * degree))
        restart();
}

void ChainMonitor::restart()
{
    State& s = *d_state;
    for (State::User& user : s.followed)
        user.reference.forget();
    s.calibration.forget();
    for (ChainLevels& slant : s.levels)
        slant.forget();
    s.bursts.forget();
    s.floors.forget();
    s.responses.forget();
    for (Fault* fault : { &s.fault, &s.warning, &s.latched })
        fault->clear();
    s.suspicion = 0;
}

const std::string& ChainMonitor::process(Rows users, const cfloat* ls)
{
    return process(users, ls, {});
}

const std::string& ChainMonitor::process(Rows users, const cfloat* ls, const BurstReport& burst)
{
    return judge(users, ls, burst).sentence();
}

const Fault& ChainMonitor::judge(Rows users, const cfloat* ls, const BurstReport& given)
{
    State& s = *d_state;
    if (s.tolerance == 0)
        return s.fault;
    s.fault.clear();
    const bool phases_count = s.tolerance < float(pi) - 1e-3f;
    s.responses.begin_frame(given, phases_count);
    const bool received = s.listen(users, ls);
    if (s.responses.name_copies(s.fault))
        return s.fault;
    const BurstReport& burst = s.responses.report(given);
    const bool inspected = phases_count && int(burst.chains.size()) == s.antennas;
    const float stepped = inspected ? s.floors.judge(burst) : 0;
    if (inspected && s.bursts.name_unsteady(burst, s.tolerance, s.motion(), s.fault)) {
        s.judge_changes();
        for (ChainLevels& slant : s.levels)
            slant.skip();
        return s.fault;
    }
    float spoilt = inspected ? s.bursts.judge_delays(burst, received ? s.y.data() : nullptr,
                                                     s.tolerance, s.fit, s.fault)
                             : 0;
    if (!received)
        return s.fault;
    const auto level = s.judge_levels();
    if (!s.fault && level == ChainLevels::Verdict::dead)
        s.fault = s.silence;
    if (s.fault)
        return s.fault;
    if (s.responses.is_turning()) {
        for (int user = 0; user < users.users; ++user)
            users.info[user].coherent = 0;
        s.latched.clear();
        s.warning.set(Fault::turning);
        s.suspicion = 0;
        return s.fault;
    }

    spoilt += phases_count ? s.judge_changes() : 0;
    // A user's recent mean takes some frames to show a step.
    const bool denied = stepped > 0 && s.is_steady_within(0.1f * stepped);
    if ((s.steady_frames = denied ? s.steady_frames + 1 : 0) >= frames_to_deny)
        s.floors.forget();
    else
        spoilt = std::max(spoilt, stepped);
    if (inspected && s.bursts.suspects_offset())
        spoilt = std::max(spoilt, offset_share);
    // A board that is far out of step is silent in a foreign signal's estimate, as no null is.
    const float silent = float(s.silence.channels().size()) / float(s.grid.active_antennas());
    if (level == ChainLevels::Verdict::doubtful && s.responses.is_foreign() &&
        (s.silence.channels().size() > 1 || silent > 0.3f))
        spoilt = std::max(spoilt, silent);
    const bool not_planar = phases_count && s.judge_phases();
    if (!s.fault)
        s.fault = s.calibration.fault() ? s.calibration.fault() : s.latched;
    s.warn(spoilt > 0, level == ChainLevels::Verdict::doubtful, not_planar);
    const int values = s.antennas * s.subcarriers;
    for (int user = 0; user < users.users && spoilt > 0; ++user)
        users.info[user].interference_power += spoilt * energy(row_of(ls, user, values), values) /
                                               float(s.grid.active_antennas() * s.subcarriers);
    return s.fault;
}

const std::string& ChainMonitor::warning() const { return d_state->warning.sentence(); }

int ChainMonitor::subcarriers() const { return d_state->subcarriers; }

const std::vector<float>& ChainMonitor::report() const { return d_state->report; }

} // namespace gr::ccm::dsp
