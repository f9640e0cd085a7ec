// SPDX-License-Identifier: GPL-3.0-or-later
// Searches for a known waveform and fits it. Once a user is found again and again, one beam and one
// offset are searched instead. The whole search still runs wherever the power rises unexplained,
// and now and then for a user who is below the noise.
#include "core/require.h"
#include "signals/long_columns.h"
#include "signals/waveform_fit.h"
#include "signals/waveform_search.h"

namespace gr::ccm::dsp {

namespace {

//! The waveforms that the beam must have found as well; and the pieces for each whole search.
constexpr int least_followed = 4, search_period = 128;
//! A rise is this much more power in two cells of so many independent samples than in four before.
constexpr float rise = 1.8f;
constexpr int cell_samples = 48, surveyed_at_once = 512;
//! Larger values overflow their powers.
constexpr float largest_sample = 1e12f;

class KnownWaveform : public SignalEstimator
{
public:
    KnownWaveform(const WaveformDesign& design, int channels, bool follows)
        : SignalEstimator({ 1, int(design.subcarriers.size()), 1, design.step, design.margin,
                            2 * design.margin }),
          d_design(design),
          d_length(int(design.samples.size())),
          d_cell(std::max(
              std::min(int(cell_samples * d_length / design.search.independent), d_length / 2), 1)),
          d_follows(follows),
          d_search(d_design.search, channels),
          d_fit(d_design, channels),
          d_weights(channels),
          d_beam(design.search.size),
          d_beams{ d_beam.data() }
    {
    }

    void restart() override { d_followed = 0, d_pieces = 0, d_last_start = d_longest_interval = 0; }

    void estimate(Channels input, int items, Take take) override
    {
        if (items < d_length)
            return;
        Channels channels = finite(input, items);
        d_in_beam.clear();
        if (d_followed > 0)
            d_in_beam = d_search.find(d_beams, items, d_offset);
        const auto is_here = [&](const WaveformMatch& match) { return is_own(match.start, 0); };
        d_last_start -= layout.step;
        const bool overdue = d_weak &&
                             d_last_start + d_longest_interval < layout.before + layout.step &&
                             std::none_of(d_in_beam.begin(), d_in_beam.end(), is_here);
        const bool follows = d_followed >= least_followed && ++d_pieces % search_period != 0 &&
                             !overdue && !rises_unexplained();
        for (WaveformMatch match : follows ? d_in_beam : d_search.find(channels, items)) {
            if (!is_own(match.start, d_design.taps))
                continue;
            d_fit.centre(channels, items, match);
            if (!is_own(match.start, 0))
                continue;
            d_found.reset(1, int(channels.size()), layout.subcarriers);
            d_found.start = match.start;
            d_fit.fit(channels, match, d_found);
            if (!d_spoilt.empty() &&
                std::count(&d_spoilt[match.start], &d_spoilt[match.start] + d_length, true) > 0)
                d_found.users[0].fault = Fault::not_finite;
            if (d_follows)
                follow(match);
            take(d_found);
        }
    }

private:
    bool is_own(int start, int slack) const
    {
        return start >= layout.before - slack && start < layout.before + layout.step + slack;
    }

    //! The energy of each cell, and the beam, in one pass over samples that may not fit the cache.
    void survey(Channels channels, int items)
    {
        const int cells_at_once = 1 + surveyed_at_once / d_cell;
        d_cells.clear();
        for (int first = 0; first < items; first += cells_at_once * d_cell) {
            const int count = std::min(cells_at_once * d_cell, items - first);
            d_squares.resize(2 * count);
            form_beam(channels, first, count, d_weights.data(), &d_beam[first], d_squares.data());
            for (int at = 0; at < count; at += d_cell)
                d_cells.push_back(sum(&d_squares[2 * at], 2 * std::min(d_cell, count - at)));
        }
    }

    //! It surveys them. A sample that is not finite becomes zero on all channels.
    Channels finite(Channels channels, int items)
    {
        survey(channels, items);
        d_spoilt.clear();
        if (sum(d_cells.data(), int(d_cells.size())) < power_of(largest_sample))
            return channels;
        d_spoilt.resize(items);
        for (const cfloat* samples : channels)
            for (int n = 0; n < items; ++n)
                d_spoilt[n] |= !(std::abs(samples[n]) < largest_sample);
        d_mended.resize(channels.size() * items);
        d_mended_channels.clear();
        for (std::size_t m = 0; m < channels.size(); ++m) {
            d_mended_channels.push_back(&d_mended[m * items]);
            for (int n = 0; n < items; ++n)
                d_mended[m * items + n] = d_spoilt[n] ? 0 : channels[m][n];
        }
        survey(d_mended_channels, items);
        return d_mended_channels;
    }

    bool rises_unexplained() const
    {
        for (int cell = 2; cell + 2 < int(d_cells.size()); ++cell) {
            const int at = cell * d_cell, before = std::min(cell, 4);
            const auto explains = [&](const WaveformMatch& match) {
                return at > match.start - 3 * d_cell && at < match.start + d_length + 2 * d_cell;
            };
            if (is_own(at, d_cell) &&
                !(sum(&d_cells[cell], 2) * float(before) <=
                  2 * rise * sum(&d_cells[cell - before], before)) &&
                std::none_of(d_in_beam.begin(), d_in_beam.end(), explains))
                return true;
        }
        return false;
    }

    void follow(const WaveformMatch& match)
    {
        const Complexes& path = d_fit.strongest_path();
        const int count = int(path.size());
        const float power = energy(path.data(), count);
        cfloat overlap = 0;
        for (int m = 0; m < count; ++m)
            overlap += d_weights[m] * path[m];
        const ReceivedFrame::User& user = d_found.users[0];
        const float sample_noise =
            (user.noise_power + user.interference_power) / d_design.noise_gain;
        const float own =
            power / float(count * d_length) / energy(d_design.samples.data(), d_length);
        // Only a strong user's power rises enough to be noticed when it has left the beam.
        d_weak = own < 2 * sample_noise;
        const bool in_beam =
            std::any_of(d_in_beam.begin(), d_in_beam.end(), [&](const auto& other) {
                return std::abs(other.start - match.start) <= d_design.taps;
            });
        const bool kept = in_beam && !user.fault && (!d_weak || power_of(overlap) > 0.5f * power);
        d_followed = kept ? std::min(d_followed + 1, least_followed) : 1;
        d_longest_interval = kept ? std::max(d_longest_interval, match.start - d_last_start) : 0;
        d_last_start = match.start;
        d_offset = match.offset;
        for (int m = 0; m < count; ++m)
            d_weights[m] = std::conj(path[m]) / std::sqrt(power + 1e-35f);
    }

    const WaveformDesign d_design;
    const int d_length, d_cell;
    const bool d_follows;
    WaveformSearch d_search;
    WaveformFit d_fit;
    Complexes d_weights, d_beam, d_mended;
    std::vector<const cfloat*> d_beams, d_mended_channels;
    std::vector<WaveformMatch> d_in_beam;
    std::vector<char> d_spoilt;
    Floats d_cells, d_squares;
    Measurement d_found;
    double d_offset = 0;
    bool d_weak = false;
    int d_followed = 0;
    unsigned d_pieces = 0;
    std::int64_t d_last_start = 0,
                 d_longest_interval = 0; //!< in samples, the former from the piece's first
};

} // namespace

std::unique_ptr<SignalEstimator>
make_known_waveform(const WaveformDesign& design, int channels, bool follows)
{
    const std::size_t taps = design.taps;
    require(design.taps > 0 && taps < design.samples.size() && !design.subcarriers.empty() &&
                design.tap_solver.size() == taps * taps &&
                design.response_solver.size() == taps * design.subcarriers.size() &&
                design.step > 0 && design.margin >= 0 &&
                design.step + 3 * design.margin <= design.search.size,
            "the design does not fit its waveform");
    for (const int subcarrier : design.subcarriers)
        require_range("a subcarrier", subcarrier, -(design.taps / 2), (design.taps - 1) / 2);
    return std::make_unique<KnownWaveform>(design, channels, follows);
}

} // namespace gr::ccm::dsp
