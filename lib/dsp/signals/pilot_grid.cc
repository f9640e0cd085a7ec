// SPDX-License-Identifier: GPL-3.0-or-later
// LS estimates from the pilots of an OFDM frame, comb by comb. Combs whose pilots overlap without
// being orthogonal are fitted in turn, each to what the others' paths leave.
#include "core/require.h"
#include "signals/comb_users.h"

#include <deque>

namespace gr::ccm::dsp {

namespace {

constexpr int overlapping_rounds = 5;
//! A fit of a grid without noise leaves less than this share of its power.
constexpr float certain_noise = 1e-5f;

class PilotGrid : public SignalEstimator
{
public:
    PilotGrid(const GridDesign& design, int users, int channels)
        : SignalEstimator(
              { users, int(design.subcarriers.size()), design.fft_size, design.symbols, 0, 0 }),
          d_design(design),
          d_channels(channels),
          d_frame(design.first_frame)
    {
        for (const CombDesign& comb : d_design.combs)
            d_users.emplace_back(d_fits.emplace_back(d_design, comb, channels));
        const std::size_t size = std::size_t(design.symbols) * design.fft_size;
        d_left.resize(design.overlapping ? channels * size : 0);
        for (int m = 0; m < channels && design.overlapping; ++m)
            d_left_channels.push_back(&d_left[m * size]);
        d_left_view.assign(d_left_channels.begin(), d_left_channels.end());
    }

    void restart() override { d_frame = d_design.first_frame; }

    void estimate(Channels frame, int items, Take take) override
    {
        if (items < d_design.symbols)
            return;
        d_found.reset(layout.users, d_channels, layout.subcarriers);
        d_shifts.clear();
        for (CombFit& fit : d_fits) {
            fit.set_frame(d_frame);
            d_shifts.push_back(best_shift(fit, frame));
        }
        d_frame = (d_frame + 1) % d_design.frames;
        const bool finite = d_design.overlapping && fit_in_turn(frame);
        bool inspected = false;
        for (std::size_t index = 0; index < d_fits.size(); ++index) {
            CombFit& fit = d_fits[index];
            const bool usable =
                d_design.overlapping ? finite : fit.despread(frame, d_shifts[index]);
            const int values = d_channels * fit.size;
            const float power = usable ? energy(fit.responses(0), values) / float(values) : 0;
            for (const CombUser& user : fit.comb.users)
                d_found.users[user.user] = { usable ? Fault::absent : Fault::not_finite, 0, 0,
                                             double(d_shifts[index]) };
            if (!usable_power(power))
                continue;
            if (!d_design.overlapping)
                fit.fit();
            const bool inspected_before = inspected;
            d_users[index].estimate(frame, d_found, inspected);
            if (inspected != inspected_before)
                fit.spatial.mark_copies(
                    frame, std::ptrdiff_t(fit.comb.symbols[0]) * d_design.fft_size,
                    d_design.fft_size, fit.noise > certain_noise * power, d_found);
        }
        take(d_found);
    }

private:
    int best_shift(CombFit& fit, Channels frame) const
    {
        int best = d_design.shifts[0];
        float most = 0;
        for (const int shift : d_design.shifts)
            if (d_design.shifts.size() > 1 && fit.despread(frame, shift))
                if (const float share = fit.peak_share(); share > most)
                    most = share, best = shift;
        return best;
    }

    bool fit_in_turn(Channels frame)
    {
        for (int m = 0; m < d_channels; ++m)
            std::copy_n(frame[m], d_left.size() / d_channels, d_left_channels[m]);
        for (int round = 0; round < overlapping_rounds; ++round) {
            for (std::size_t index = 0; index < d_fits.size(); ++index) {
                CombFit& fit = d_fits[index];
                if (round > 0)
                    fit.add_fitted(d_left_channels, 1);
                if (!fit.despread(d_left_view, d_shifts[index]))
                    return false;
                fit.fit();
                fit.add_fitted(d_left_channels, -1);
            }
        }
        return true;
    }

    const GridDesign d_design;
    const int d_channels;
    int d_frame;
    std::deque<CombFit> d_fits;
    std::deque<CombUsers> d_users;
    std::vector<int> d_shifts;
    Complexes d_left;
    std::vector<cfloat*> d_left_channels;
    std::vector<const cfloat*> d_left_view;
    Measurement d_found;
};

//! Returns the number of users.
int checked_users(const GridDesign& design)
{
    const std::vector<int>& subcarriers = design.subcarriers;
    require(subcarriers.size() > 1 && subcarriers[0] == 0 && subcarriers.back() < design.fft_size &&
                std::is_sorted(subcarriers.begin(), subcarriers.end()) && subcarriers[1] > 0 &&
                !design.shifts.empty(),
            "the grid's design has no subcarriers that ascend from 0, or no shift");
    require_range("the first frame", design.first_frame, 0, design.frames - 1);
    int users = 0;
    for (const CombDesign& comb : design.combs)
        users += int(comb.users.size());
    for (const CombDesign& comb : design.combs) {
        require(!comb.symbols.empty() && comb.segments.size() == comb.symbols.size() &&
                    comb.segments[0] == 0 &&
                    std::is_sorted(comb.segments.begin(), comb.segments.end()) &&
                    comb.pilots.size() == design.frames * comb.symbols.size() * subcarriers.size(),
                "a comb's pilots do not fit its symbols");
        for (const int symbol : comb.symbols)
            require_range("a pilot's symbol", symbol, 0, design.symbols - 1);
        for (const CombUser& user : comb.users) {
            require_range("a comb's user", user.user, 0, users - 1);
            require_range("a user's window", user.window, 0, double(comb.windows.size()) - 1);
            require(!user.despreading.empty() &&
                        user.despreading.size() % (comb.segments.back() + 1) == 0,
                    "a user's despreading does not fit the comb's segments");
        }
    }
    return users;
}

} // namespace

std::unique_ptr<SignalEstimator> make_pilot_grid(const GridDesign& design, int channels)
{
    return std::make_unique<PilotGrid>(design, checked_users(design), channels);
}

} // namespace gr::ccm::dsp
