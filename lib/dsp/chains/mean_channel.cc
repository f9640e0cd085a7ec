// SPDX-License-Identifier: GPL-3.0-or-later
#include "chains/mean_channel.h"

namespace gr::ccm::dsp {

namespace {
//! A change of less than this share of the power is beneath any radio's steadiness.
constexpr double least_share = 6e-4;
} // namespace

MeanChannel::Difference MeanChannel::difference(const cfloat* y, float noise) const
{
    double power = 0, own = 0, magnitudes = 0;
    cdouble overlap = 0;
    for (std::size_t m = 0; m < d_values.size(); ++m) {
        const double now = power_of(y[m]), before = power_of(d_values[m]);
        power += now;
        own += before;
        magnitudes += std::sqrt(now * before);
        overlap += cdouble(y[m]) * std::conj(cdouble(d_values[m]));
    }
    return { power, std::max(power - magnitudes * magnitudes / own, 1e-7 * power),
             std::max((magnitudes * magnitudes - std::norm(overlap)) / own, 1e-7 * power),
             std::pow(std::sqrt(power) - std::sqrt(own), 2),
             noise + d_noise * power / own + least_share * power / double(d_values.size()) };
}

void MeanChannel::add(const cfloat* y, float noise)
{
    const int antennas = int(d_values.size());
    if (d_frames == 0) {
        std::copy_n(y, antennas, d_values.begin());
        d_noise = noise;
        d_frames = 1;
        return;
    }
    // The level follows the newest frame where that is more than noise.
    const Difference found = difference(y, noise);
    if (found.level > 8 * found.noise) {
        const float ratio = float(found.power) / energy(d_values.data(), antennas);
        scale(d_values.data(), std::sqrt(ratio), antennas);
        d_noise *= ratio;
    }
    if (d_frames == d_most_frames && !d_sliding)
        return;
    d_frames = std::min(d_frames + 1, d_most_frames);
    const float share = std::max(d_noise / (d_noise + noise + 1e-37f), 1 / float(d_most_frames));
    const cfloat turn = std::polar(share, std::arg(dot(y, d_values.data(), antennas)));
    scale(d_values.data(), 1 - share, antennas);
    add_scaled(d_values.data(), turn, y, antennas);
    d_noise = (1 - share) * (1 - share) * d_noise + share * share * noise;
}

} // namespace gr::ccm::dsp
