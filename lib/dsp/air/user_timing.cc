// SPDX-License-Identifier: GPL-3.0-or-later
#include <algorithm>
#include <cmath>
#include <gnuradio/ccm/dsp/user_timing.h>

namespace gr::ccm::dsp {

namespace {

constexpr std::size_t most_arrivals = 64;
//! The variance of an arrival that is rounded to a sample, and the error of a usual crystal.
constexpr double arrival_variance = 0.15, usual_error = 5e-6;
//! An arrival further from its prediction is on another path, or after the clock was set.
constexpr double largest_surprise = 3, largest_error = 1e-4;

//! More than the longest round trip.
constexpr std::size_t remembered_frames = 8192;
constexpr std::size_t fewest_reports = 3, most_reports = 5;
//! Beacon and burst are each rounded to a sample, which is no reason to move.
constexpr double dead_band = 1.5;
constexpr double largest_advance = 4096;

} // namespace

BeaconClock::BeaconClock(std::int64_t period) : d_period(period)
{
    d_arrivals.reserve(most_arrivals);
}

void BeaconClock::observe(std::uint64_t frame, std::int64_t sample)
{
    const Arrival now{ std::int64_t(frame),
                       std::int64_t(std::uint64_t(sample) - frame * std::uint64_t(d_period)) };
    if (!d_arrivals.empty()) {
        const double frames = double(now.frame) - double(d_arrivals.back().frame);
        const double step = double(now.excess) - double(d_arrivals.back().excess);
        const double doubt = d_arrivals.size() < 8 ? largest_error : usual_error;
        if (frames <= 0 || std::abs(step - d_slope * frames) >
                               largest_surprise + doubt * frames * double(d_period))
            d_arrivals.clear();
    }
    if (d_arrivals.size() == most_arrivals)
        d_arrivals.erase(d_arrivals.begin());
    d_arrivals.push_back(now);

    double sum_x = 0, sum_y = 0, sum_xx = 0, sum_xy = 0;
    for (const Arrival& arrival : d_arrivals) {
        const double x = double(arrival.frame - now.frame), y = double(arrival.excess - now.excess);
        sum_x += x;
        sum_y += y;
        sum_xx += x * x;
        sum_xy += x * y;
    }
    const double count = double(d_arrivals.size());
    const double prior = arrival_variance / std::pow(usual_error * double(d_period), 2);
    if (count > 1)
        d_slope = (sum_xy - sum_x * sum_y / count) / (sum_xx - sum_x * sum_x / count + prior);
}

TimingAdvance::TimingAdvance() : d_sent(remembered_frames, { 0, unknown })
{
    d_wanted.reserve(most_reports);
}

double TimingAdvance::send(std::uint64_t frame)
{
    d_sent[frame % d_sent.size()] = { frame, d_advance };
    return d_advance;
}

void TimingAdvance::report(std::uint64_t frame, double delay_samples)
{
    const Sent& sent = d_sent[frame % d_sent.size()];
    if (sent.frame != frame || !(std::abs(sent.advance + delay_samples) < largest_advance))
        return;
    if (d_wanted.size() == most_reports)
        d_wanted.erase(d_wanted.begin());
    d_wanted.push_back(sent.advance + delay_samples);
    if (d_wanted.size() < fewest_reports)
        return;
    std::array<double, most_reports> sorted;
    const auto end = std::copy(d_wanted.begin(), d_wanted.end(), sorted.begin()),
               middle = sorted.begin() + d_wanted.size() / 2;
    std::nth_element(sorted.begin(), middle, end);
    if (std::abs(*middle - d_advance) > dead_band)
        d_advance = std::round(*middle);
}

} // namespace gr::ccm::dsp
