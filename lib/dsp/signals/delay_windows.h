// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <vector>

namespace gr::ccm::dsp {

/*!
 * \brief Shares out the paths on a comb among its cyclic shifts. Delays have a period of 1.
 *
 * A path belongs to the nearest of the given windows. A window then grows to follow its strongest
 * path, by up to its own width. What stays outside is cut off, and counts as error. So does the
 * share (2 d / (d + d'))⁴ of a path that lies d from its window and d' from the next.
 */
class DelayWindows
{
public:
    struct Path {
        double delay;
        float power;
        bool stands_out;
        int window = -1; //!< that holds it, if any does
    };
    struct Window {
        double earliest, latest; //!< NaN holds every delay
        float error = 0;         //!< power
        bool out_of_reach = false;

        //! How far the \p delay lies outside.
        double distance(double delay) const;
        //! Its alias that is nearest to the window.
        double unwrapped(double delay) const;
    };

    DelayWindows(const std::vector<std::array<double, 2>>& windows, double resolution);

    void assign(std::vector<Path>& paths);
    const Window& given(int index) const { return d_given[index]; }
    const Window& followed(int index) const { return d_followed[index]; }
    //! After assign(): whether this window holds the \p delay, and no other is nearer.
    bool holds(int index, double delay) const;
    int size() const { return int(d_given.size()); }

private:
    int nearest(double delay, int skipped = -1) const;
    void follow(int index, const std::vector<Path>& paths);

    const double d_resolution;
    std::vector<Window> d_given, d_followed;
    std::vector<float> d_powers, d_cut, d_strayed;
};

} // namespace gr::ccm::dsp
