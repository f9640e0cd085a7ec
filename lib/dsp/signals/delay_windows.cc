// SPDX-License-Identifier: GPL-3.0-or-later
#include "signals/delay_windows.h"

#include <algorithm>
#include <cmath>

namespace gr::ccm::dsp {

namespace {
//! A path that is a whole width outside must be 20 dB stronger than one inside to be followed.
constexpr double nats_per_width = 4.6;
//! The share of a window that lies before its first path.
constexpr double early_share = 1.0 / 6;
//! What may be another user's counts as error up to this share of a user's own power.
constexpr float most_doubted = 0.25f;
} // namespace

double DelayWindows::Window::unwrapped(double delay) const
{
    const double middle = (earliest + latest) / 2;
    return delay - std::floor(delay - middle + 0.5);
}

double DelayWindows::Window::distance(double delay) const
{
    const double near = unwrapped(delay);
    return std::isnan(near) ? 0 : std::max({ earliest - near, near - latest, 0.0 });
}

DelayWindows::DelayWindows(const std::vector<std::array<double, 2>>& windows, double resolution)
    : d_resolution(resolution)
{
    for (const auto& [earliest, latest] : windows)
        d_given.push_back({ earliest, latest });
}

int DelayWindows::nearest(double delay, int skipped) const
{
    int best = -1;
    std::pair<double, double> least;
    for (int index = 0; index < size(); ++index) {
        const Window& window = d_given[index];
        // Where windows overlap, their middles decide.
        const std::pair away(window.distance(delay), std::abs(2 * window.unwrapped(delay) -
                                                              window.earliest - window.latest));
        if (index != skipped && (best < 0 || away < least))
            best = index, least = away;
    }
    return best;
}

bool DelayWindows::holds(int index, double delay) const
{
    return d_followed[index].distance(delay) <= 2 * d_resolution &&
           (size() == 1 || nearest(delay) == index);
}

void DelayWindows::follow(int index, const std::vector<Path>& paths)
{
    const Window& given = d_given[index];
    const double width = given.latest - given.earliest;
    const auto counts = [&](const Path& path) { return path.stands_out && path.window == index; };
    double anchor = 0, best = 0;
    for (const Path& path : paths) {
        const double merit =
            path.power * std::exp(-nats_per_width * given.distance(path.delay) / width);
        if (counts(path) && merit > best)
            best = merit, anchor = given.unwrapped(path.delay);
    }
    if (best == 0)
        return;
    Window& window = d_followed[index];
    window.out_of_reach = given.distance(anchor) > width;
    double start = anchor, most = 0;
    for (const Path& first : paths) {
        const double from = anchor + std::remainder(first.delay - anchor, 1.0);
        if (!counts(first) || from > anchor + 1e-9 || from < anchor - width)
            continue;
        double held = 0;
        for (const Path& path : paths)
            if (counts(path) && Window{ from, from + width }.distance(path.delay) < 1e-9)
                held += path.power;
        if (held > most)
            most = held, start = from;
    }
    window.earliest = std::min(given.earliest, start - early_share * width);
    window.latest = std::min(std::max(given.latest, start + width), window.earliest + 1);
}

void DelayWindows::assign(std::vector<Path>& paths)
{
    d_followed = d_given;
    for (auto* powers : { &d_powers, &d_cut, &d_strayed })
        powers->assign(size(), 0);
    for (Path& path : paths)
        path.window = nearest(path.delay);
    for (int index = 0; index < size() && !std::isnan(d_given[index].earliest); ++index)
        follow(index, paths);
    for (Path& path : paths) {
        const int own = path.window, next = nearest(path.delay, own);
        const float power = path.stands_out ? path.power : 0;
        if (!holds(own, path.delay)) {
            d_cut[own] += power;
            path.window = -1;
            continue;
        }
        d_powers[own] += power;
        const double outside = d_given[own].distance(path.delay) - d_resolution / 2;
        if (next < 0 || outside <= 0)
            continue;
        const double doubt =
            std::pow(2 * outside / (outside + d_given[next].distance(path.delay)), 4);
        d_followed[own].error += float(doubt) * power;
        d_strayed[next] += float(doubt) * power;
    }
    for (int index = 0; index < size(); ++index)
        d_followed[index].error +=
            std::min(d_cut[index] + d_strayed[index], most_doubted * d_powers[index]);
}

} // namespace gr::ccm::dsp
