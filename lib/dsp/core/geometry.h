// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>
#include <gnuradio/ccm/dsp/types.h>

namespace gr::ccm::dsp {

inline double dot(const Vec3& a, const Vec3& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }
inline double length(const Vec3& a) { return std::sqrt(dot(a, a)); }

//! a + factor b
inline Vec3 plus(const Vec3& a, double factor, const Vec3& b)
{
    return { a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2] };
}

inline Vec3 normalised(const Vec3& a) { return plus({}, 1 / length(a), a); }
inline Vec3 without(const Vec3& a, const Vec3& unit) { return plus(a, -dot(a, unit), unit); }

inline Vec3 cross(const Vec3& a, const Vec3& b)
{
    return { a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0] };
}

inline Vec3 towards(double azimuth, double elevation)
{
    return { std::cos(elevation) * std::cos(azimuth), std::cos(elevation) * std::sin(azimuth),
             std::sin(elevation) };
}

} // namespace gr::ccm::dsp
