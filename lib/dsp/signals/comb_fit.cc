// SPDX-License-Identifier: GPL-3.0-or-later
#include "signals/comb_fit.h"

#include "air/statistics.h"

#include <numeric>

namespace gr::ccm::dsp {

namespace {

constexpr int paths_per_window = 8, most_paths = 48, outlier_rounds = 3, pruning_rounds = 3,
              most_snapshots = 128;
//! Over the median. Noise on one channel passes this once in a million subcarriers.
constexpr float outlier = 20;

int step_of(const std::vector<int>& subcarriers)
{
    return std::accumulate(subcarriers.begin(), subcarriers.end(), 0,
                           [](int a, int b) { return std::gcd(a, b); });
}

int paths_for(const CombDesign& comb)
{
    return std::min(paths_per_window * (int(comb.windows.size()) + 1), most_paths);
}

} // namespace

CombFit::CombFit(const GridDesign& frame, const CombDesign& design, int channel_count)
    : grid(frame),
      comb(design),
      channels(channel_count),
      segments(comb.segments.back() + 1),
      step(step_of(grid.subcarriers)),
      size(grid.subcarriers.back() / step + 1),
      windows(comb.windows, 1.0 / size),
      spatial(channels),
      d_search(channels, channels, size, paths_for(comb) + windows.size(), segments),
      d_fft(Fft::fast_size(2 * size)),
      d_weights(comb.pilots.size()),
      d_z(std::size_t(rows()) * size),
      d_symbol(std::size_t(channels) * size),
      d_phases(comb.symbols.size()),
      d_ramp(size),
      d_padded(d_fft.size()),
      d_transform(d_fft.size()),
      d_taps(std::size_t(channels) * d_fft.size()),
      d_snapshots(channels * most_snapshots),
      d_delays(paths_for(comb) + windows.size()),
      d_profile(d_fft.size()),
      d_sounded(size)
{
    const std::size_t count = grid.subcarriers.size(), symbols = comb.symbols.size();
    Floats energies(grid.frames * segments * count);
    const auto energy_at = [&](std::size_t at) -> float& {
        const std::size_t row = at / count;
        return energies[(row / symbols * segments + comb.segments[row % symbols]) * count +
                        at % count];
    };
    for (std::size_t at = 0; at < d_weights.size(); ++at)
        energy_at(at) += power_of(comb.pilots[at]);
    for (std::size_t at = 0; at < d_weights.size(); ++at)
        d_weights[at] = std::conj(comb.pilots[at]) / (energy_at(at) + 1e-35f);
    for (const int subcarrier : grid.subcarriers)
        d_sounded[subcarrier / step] = true;
}

int CombFit::bin_of(int subcarrier) const
{
    const int bin = (comb.first_bin + grid.subcarriers[subcarrier] + d_shift) % grid.fft_size;
    return bin < 0 ? bin + grid.fft_size : bin;
}

//! Keeps the delay-domain taps of the first frame of responses.
void CombFit::profile(const cfloat* responses, int count)
{
    std::fill(d_profile.begin(), d_profile.end(), 0);
    for (int row = 0; row < count; ++row) {
        std::copy_n(row_of(responses, row, size), size, d_padded.begin());
        d_fft.inverse(d_padded, d_transform);
        for (int i = 0; i < d_fft.size(); ++i)
            d_profile[i] += power_of(d_transform[i]);
        if (row < channels)
            std::copy(d_transform.begin(), d_transform.end(),
                      row_of(d_taps.data(), row, d_fft.size()));
    }
}

//! Symbols with other subcarriers than the \p sum so far are compared at its strongest delay.
void CombFit::align_symbol(cfloat* symbol, const cfloat* sum)
{
    profile(sum, channels);
    // Sparse pilots repeat a path at other delays, of which the nearest to zero is meant.
    const int places = d_fft.size();
    for (int i = 0; i < places; ++i)
        d_profile[i] *= 1 - float(std::min(i, places - i)) / float(places);
    const int top = argmax(d_profile.data(), places);
    phase_ramp(0, -2 * pi * top / places, d_ramp.data(), size);
    cfloat overlap = 0;
    for (int m = 0; m < channels; ++m)
        overlap +=
            std::conj(d_taps[m * places + top]) * dot(d_ramp.data(), row_of(symbol, m, size), size);
    d_phases.back() = std::polar(1.0f, std::arg(overlap));
    scale(symbol, std::conj(d_phases.back()), channels * size);
}

bool CombFit::despread(SignalEstimator::Channels frame, int shift)
{
    const int count = int(grid.subcarriers.size());
    d_shift = shift;
    d_phases.clear();
    std::fill(d_z.begin(), d_z.end(), 0);
    for (int index = 0; index < int(comb.symbols.size()); ++index) {
        const cfloat* weights = row_of(&d_weights[d_first_pilot], index, count);
        for (int k = 0; k < count; ++k) {
            const int at = comb.symbols[index] * grid.fft_size + bin_of(k);
            for (int m = 0, place = grid.subcarriers[k] / step; m < channels; ++m, place += size)
                d_symbol[place] = weights[k] == 0.0f ? 0 : weights[k] * frame[m][at];
        }
        cfloat* sum = row_of(d_z.data(), comb.segments[index], channels * size);
        d_phases.push_back(1);
        if (comb.aligns && index > 0 && comb.segments[index] == comb.segments[index - 1])
            align_symbol(d_symbol.data(), sum);
        add_scaled(sum, 1.0f, d_symbol.data(), channels * size);
    }
    return energy(d_z.data(), int(d_z.size())) < 1e30f;
}

float CombFit::peak_share()
{
    profile(d_z.data(), rows());
    return maximum(d_profile.data(), d_fft.size()) / (sum(d_profile.data(), d_fft.size()) + 1e-35f);
}

float CombFit::power_beside(const cfloat* channel, int bins)
{
    const int count = int(grid.subcarriers.size());
    const cfloat* symbol = row_of(channel, comb.symbols[0], grid.fft_size);
    for (int k = 0; k < count; ++k)
        d_symbol[grid.subcarriers[k] / step] =
            d_weights[d_first_pilot + k] *
            symbol[(bin_of(k) + bins + grid.fft_size) % grid.fft_size];
    profile(d_symbol.data(), 1);
    return maximum(d_profile.data(), d_fft.size()) / float(count * count);
}

bool CombFit::leave_out_outliers()
{
    Floats& powers = d_profile;
    std::fill_n(powers.begin(), size, 0);
    for (int row = 0; row < rows(); ++row)
        for (int k = 0; k < size; ++k)
            powers[k] += power_of(d_search.residual()[row * size + k]);
    d_scratch.clear();
    for (int k = 0; k < size; ++k)
        if (d_used[k])
            d_scratch.push_back(powers[k]);
    // The fit spreads some of an outlier over the others, so only the largest go in one round.
    const float least = 1e-6f * energy(d_z.data(), int(d_z.size())) / float(size);
    const float limit = std::max({ outlier * median_of(d_scratch.data(), int(d_scratch.size())),
                                   0.1f * maximum(powers.data(), size), least });
    const int before = d_left_out;
    for (int k = 0; k < size && d_left_out < int(grid.subcarriers.size()) / 8; ++k) {
        if (!(powers[k] > limit))
            continue;
        d_used[k] = false;
        d_outliers[k] = powers[k];
        ++d_left_out;
        for (int row = 0; row < rows(); ++row)
            d_z[row * size + k] = 0;
    }
    return d_left_out > before;
}

//! A spur between two bins falls off as 1 / distance² beyond the run of those that were left out.
float CombFit::side_lobes() const
{
    float total = 0;
    for (int first = 0, end = 0; first < size; first = std::max(end, first + 1)) {
        for (end = first; end < size && d_outliers[end] > 0;)
            ++end;
        if (end - first > 1)
            total += (d_outliers[first] + d_outliers[end - 1]) * float(end - first) / 2;
    }
    return total / float(rows() * d_search.used_count());
}

//! Where strong users have taken all the paths, each window without one gets its best.
void CombFit::add_missing_paths()
{
    const int found = int(paths.size()), places = d_fft.size();
    profile(d_search.residual(), rows());
    for (int index = 0; index < windows.size(); ++index) {
        const auto inside = [&](double delay) { return windows.given(index).distance(delay) == 0; };
        const auto is_free = [&](double delay) {
            return std::none_of(paths.begin(), paths.end(), [&](const auto& path) {
                return std::abs(std::remainder(path.delay - delay, 1.0)) * size < 0.7;
            });
        };
        if (std::any_of(paths.begin(), paths.end(), [&](auto& path) { return inside(path.delay); }))
            continue;
        int best = -1;
        for (int i = 0; i < places; ++i)
            if ((best < 0 || d_profile[i] > d_profile[best]) && inside(double(i) / places) &&
                is_free(double(i) / places))
                best = i;
        if (best >= 0 && 2 * int(paths.size()) < d_search.used_count() + 2) {
            d_delays[paths.size()] = float(std::remainder(double(best) / places, 1.0));
            paths.push_back({ d_delays[paths.size()], 0, false });
        }
    }
    if (int(paths.size()) > found)
        d_search.fit(d_z.data(), d_delays.data(), int(paths.size()));
}

void CombFit::measure_noise()
{
    const int places = d_fft.size(), used = d_search.used_count();
    profile(d_search.residual(), rows());
    // The fit has taken the noise at its own delays, which may have been the largest.
    for (const auto& path : paths)
        for (auto i = std::lround(std::ceil((path.delay - 0.7 / size) * places));
             double(i) < (path.delay + 0.7 / size) * places; ++i)
            d_profile[(i + places) % places] = -1;
    d_scratch.clear();
    std::copy_if(d_profile.begin(), d_profile.end(), std::back_inserter(d_scratch),
                 [](float power) { return power >= 0; });
    if (d_scratch.empty())
        d_scratch.push_back(0);
    const int free = int(d_scratch.size());
    const auto middle = d_scratch.begin() + std::min(places / 2, free * 7 / 10);
    std::nth_element(d_scratch.begin(), middle, d_scratch.end());

    // Data from one direction vary more from delay to delay than noise on all channels does.
    const int stride = std::max((places + size - 1) / size, places / most_snapshots + 1);
    const auto is_quiet = [&](int i) { return d_profile[i] >= 0 && d_profile[i] <= 4 * *middle; };
    auto snapshots = linalg::view(d_snapshots.data(), 0, channels);
    for (int i = 0; i < places; i += stride)
        snapshots.rows += is_quiet(i);
    for (int i = 0, row = 0; i < places; row += is_quiet(i), i += stride)
        for (int m = 0; m < channels && is_quiet(i); ++m)
            snapshots(row, m) = d_taps[m * places + i];
    spatial.clear();
    if (snapshots.rows > 0)
        spatial.add(snapshots);
    const double taken = std::max(snapshots.rows, 1);
    d_rank = snapshots.rows > 2 ? spatial.rank(taken) : 1;
    interference_share = spatial.interference_share(taken);
    // The median of a sum of n unit exponentials is about n − 1/3.
    const float terms = d_rank * float(segments);
    // Its tail is that of the strongest direction alone.
    d_rank =
        std::min(d_rank, 1 / (interference_share + (1 - interference_share) / float(channels)));
    noise = *middle / float(used * rows()) * terms / (terms - 0.31f);
    noise = std::max(noise, 1e-10f * energy(d_z.data(), int(d_z.size())) / float(used * rows()));
    d_freedom = std::max(terms * float(used) * float(free) / float(2 * places), 1.0f);
}

bool CombFit::stands_out(int path, float own, int estimates) const
{
    const double mean = double(own) / (estimates * channels), terms = d_rank * float(estimates);
    const double ratio = mean / (gain_noise(path) + 1e-37);
    return mean > grid.least_share * d_strongest &&
           beta_tail(d_freedom / (d_freedom + terms * ratio), d_freedom, terms) < grid.false_chance;
}

//! Returns whether more than a few do not stand out.
bool CombFit::judge_paths()
{
    const int count = int(paths.size());
    measure_noise();
    d_strongest = 0;
    for (int path = 0; path < count; ++path) {
        // Close paths may have large gains that cancel, which their noise gain shows.
        const float apart = d_search.noise_gain(path, count) * float(d_search.used_count());
        paths[path].power = energy(gains(path), rows()) / (float(rows()) * apart);
        d_strongest = std::max(d_strongest, paths[path].power);
    }
    int others = 0;
    for (int path = 0; path < count; ++path)
        others +=
            !(paths[path].stands_out = stands_out(path, energy(gains(path), rows()), segments));
    return 25 * others > d_search.used_count();
}

void CombFit::fit()
{
    d_used = d_sounded;
    d_left_out = 0;
    d_outliers.assign(size, 0);
    paths.clear();
    int count = 0;
    for (int round = 0; round == 0 || (round <= outlier_rounds && leave_out_outliers()); ++round) {
        d_search.set_used(d_used);
        d_search.set_frames(1);
        const float floor = d_search.noise_floor(d_z.data());
        d_search.set_frames(segments);
        count = d_search.find(d_z.data(), floor, d_delays.data(), paths_for(comb));
    }
    for (int path = 0; path < count; ++path)
        paths.push_back({ d_delays[path], 0, false });
    if (windows.size() > 1 || count == paths_for(comb))
        add_missing_paths();
    for (int round = 0; judge_paths() && round < pruning_rounds; ++round) {
        // Paths that were fitted to noise or data have lowered its floor.
        const auto is_chance = [](const DelayWindows::Path& path) { return !path.stands_out; };
        const auto end = std::remove_if(paths.begin(), paths.end(), is_chance);
        if (end == paths.begin())
            break;
        paths.erase(end, paths.end());
        for (std::size_t path = 0; path < paths.size(); ++path)
            d_delays[path] = float(paths[path].delay);
        d_search.fit(d_z.data(), d_delays.data(), int(paths.size()));
    }
    windows.assign(paths);
    spur_power = side_lobes();
}

void CombFit::add_fitted(const std::vector<cfloat*>& frame, float factor)
{
    const int count = int(grid.subcarriers.size());
    for (int path = 0; path < int(paths.size()); ++path) {
        if (paths[path].window < 0)
            continue;
        ramp(paths[path].delay, d_ramp.data());
        for (int index = 0; index < int(comb.symbols.size()); ++index) {
            const cfloat* own = gains(path) + comb.segments[index] * channels;
            for (int k = 0; k < count; ++k) {
                const cfloat sent = factor * d_phases[index] *
                                    comb.pilots[d_first_pilot + index * count + k] *
                                    d_ramp[grid.subcarriers[k] / step];
                const int at = comb.symbols[index] * grid.fft_size + bin_of(k);
                for (int m = 0; m < channels; ++m)
                    frame[m][at] += sent * own[m];
            }
        }
    }
}

} // namespace gr::ccm::dsp
