// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/array_response.h>
#include <gnuradio/ccm/dsp/randomness.h>
#include <optional>
#include <vector>

namespace gr::ccm::dsp {

struct Ray {
    double azimuth_deg; //!< from the user's own azimuth
    double elevation_deg;
    double power;
    int path; //!< index of its delay
};

struct UserModel {
    double azimuth_deg = 0;
    double drift_deg = 0;          //!< per frame
    std::optional<double> doppler; //!< cycles per frame at the uplink; none is block fading
    std::vector<Ray> rays;
    std::vector<double> delays_samples{ 0 };
    double range_m = std::numeric_limits<double>::infinity(); //!< of all its rays' sources
    //! On antennas of two slants: that of its waves, and the share that the way turns across it.
    double slant_deg = 0, crossed_share = 0.15;
};

/*!
 * \brief The paper's clustered channel: rays of fixed power and random phase.
 *
 *     h_p = Σ_r √power_r · exp(j φ_r) · a(θ_r),    over the rays of path p     eq. (1)
 *
 * With a Doppler frequency D, φ_r advances by 2π D cos(heading_r) per frame, as in Clarke's model;
 * without one it is drawn anew. A channel depends only on the seed, the user and the frame, so that
 * separate blocks and processes agree on it. In FDD the two carriers have independent phases.
 */
class ChannelModel
{
public:
    ChannelModel(std::vector<Vec3> positions_m,
                 double uplink_hz,
                 std::optional<double> downlink_hz,
                 std::vector<UserModel> users,
                 std::uint64_t seed);
    ChannelModel(ArrayResponse array,
                 double uplink_hz,
                 std::optional<double> downlink_hz,
                 std::vector<UserModel> users,
                 std::uint64_t seed);

    int antennas() const { return d_array.antennas(); }
    const std::vector<UserModel>& users() const { return d_users; }
    std::uint64_t seed() const { return d_seed; }

    //! Writes [path][antenna] gains, of unit mean power over all paths.
    void gains(int user, std::int64_t frame, bool downlink, cfloat* gains);
    //! Multiplies every ray's angle from its user's azimuth.
    void set_spread_factor(double factor);

private:
    struct Responses {
        int user = -1;
        double azimuth_deg = 0, spread_factor = 0;
        std::vector<cfloat> values; //!< [ray][slant][antenna]
    };

    const cfloat* responses(int user, std::int64_t frame, bool second_carrier);

    ArrayResponse d_array;
    double d_uplink_hz, d_downlink_hz;
    std::vector<UserModel> d_users;
    std::uint64_t d_seed;
    double d_spread_factor = 1;
    int d_slants = 1;
    std::vector<Responses> d_cache;
};

} // namespace gr::ccm::dsp
