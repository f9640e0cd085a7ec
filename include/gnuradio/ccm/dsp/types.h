// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <complex>
#include <cstdint>
#include <limits>

namespace gr::ccm::dsp {

using cfloat = std::complex<float>;
using Vec3 = std::array<double, 3>;

inline constexpr double pi = 3.14159265358979323846;
inline constexpr double degree = pi / 180;
inline constexpr double speed_of_light = 299792458.0;
inline constexpr float unknown = std::numeric_limits<float>::quiet_NaN();

inline constexpr int max_antennas = 4096;
inline constexpr int max_users = 1024;
inline constexpr int max_paths = 32;
inline constexpr int max_memory = 256;
inline constexpr int max_subcarriers = 8192;

//! Why one row is invalid in a frame that has no fault. Tags hold these numbers.
enum RowCause : std::int32_t { no_cause, absent, misaligned, overlapped, interfered, damaged };

//! Where a row's noise power comes from. Tags hold these numbers.
enum NoiseSource : std::int32_t { noise_given, noise_measured, noise_inferred, noise_not_known };

//! In words, with the cure. Empty for no_cause.
const char* describe_cause(std::int32_t cause);

//! What travels beside one row: one user's channel, or one path of it. Powers are per antenna.
struct RowInfo {
    std::int32_t valid = 1;
    std::int32_t pilot = 0;         //!< users with the same pilot share it; -1 is silent
    std::int32_t beam_count = 0;    //!< beams worth training
    float noise_power = unknown;    //!< variance of the LS estimate; NaN asks for an estimate
    float white_power = 0;          //!< channel power that has no direction
    float pas_doubt = 0;            //!< 0 to 1: how far the PAS is flattened for the downlink
    float lost_power = 0;           //!< channel power that a filter has cut off
    float predicted_nmse = unknown; //!< linear
    float offset_hz = unknown;      //!< the carrier offset of the user
    std::int32_t cause = no_cause;
    std::int32_t noise_source = noise_given;
    //! Error of the LS estimate that no filter removes: interference, distortion, late echoes.
    float interference_power = 0;
    float delay_samples = unknown; //!< how much later than wanted the user's burst came
    std::int32_t probe_count = 0;  //!< of the last beams, that are single antennas
    //! The place that the array is focused on, from its centre. NaN is the far field.
    float range_m = unknown, focus_azimuth_deg = 0, focus_elevation_deg = 0;
    //! The covariance of two slants is [[1 + s₁, s₂ + j s₃], [s₂ − j s₃, 1 − s₁]].
    float stokes_1 = 0, stokes_2 = 0, stokes_3 = 0;
    float centre_hz = 0; //!< of the signal's band, from the carrier
    //! 0 if the chains' phases change from frame to frame, which leaves a channel but no bearing.
    std::int32_t coherent = 1;
    //! Of a wideband row's power: what fits no paths, and was kept as it came.
    float misfit_share = 0;
};

//! The rows of one frame, user by user and within a user path by path.
struct Rows {
    RowInfo* info;
    int users;

    //! Whether no other user has this one's pilot, where each user has one row.
    bool has_pilot_alone(int user) const
    {
        int sharing = 0;
        for (int other = 0; other < users; ++other)
            sharing += info[other].pilot == info[user].pilot;
        return sharing == 1;
    }
};

//! Where a row comes from. An azimuth interval with low > high wraps through endfire.
struct Bearing {
    float azimuth_deg = unknown;
    float elevation_deg = unknown;
    float azimuth_low_deg = unknown;
    float azimuth_high_deg = unknown;
    float elevation_low_deg = unknown;
    float elevation_high_deg = unknown;
    float peak_power = 0;  //!< of the beam towards the strongest direction
    float window_cell = 0; //!< the grid cell that the window of bins is laid around
};

//! The box of directions that a user occupies, in grid bins, as (row, column).
struct Footprint {
    std::array<float, 2> centre{ 0, 0 };
    std::array<float, 2> half_width{ -1, -1 };

    bool known() const { return half_width[0] >= 0; }
};

} // namespace gr::ccm::dsp
