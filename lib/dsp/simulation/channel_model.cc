// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/geometry.h"
#include "core/require.h"
#include "core/vectors.h"

#include <gnuradio/ccm/dsp/channel_model.h>

namespace gr::ccm::dsp {

namespace {

//! Ray responses are kept for this many users and carriers.
constexpr std::size_t cache_size = 128;

void check_and_normalise(UserModel& user)
{
    require_range("azimuth_deg", user.azimuth_deg, -360, 360);
    require_range("drift_deg", user.drift_deg, -360, 360);
    require_range("doppler", user.doppler.value_or(0), 0, 1e3);
    require_range("the number of paths", double(user.delays_samples.size()), 1, 1024);
    for (const double delay : user.delays_samples)
        require_range("delay_samples", delay, 0, 4096);
    require(user.range_m > 0, "range_m must be positive");
    require_range("slant_deg", user.slant_deg, -360, 360);
    require_range("crossed_share", user.crossed_share, 0, 1);
    double total = 0;
    for (const Ray& ray : user.rays) {
        require(std::isfinite(ray.azimuth_deg + ray.elevation_deg) && ray.power >= 0,
                "a ray needs finite angles and a power that is not negative");
        require_range("a ray's path", ray.path, 0, double(user.delays_samples.size()) - 1);
        total += ray.power;
    }
    require_positive("the power of a user's rays", total);
    for (Ray& ray : user.rays)
        ray.power /= total;
}

} // namespace

ChannelModel::ChannelModel(std::vector<Vec3> positions_m,
                           double uplink_hz,
                           std::optional<double> downlink_hz,
                           std::vector<UserModel> users,
                           std::uint64_t seed)
    : ChannelModel(
          ArrayResponse(std::move(positions_m)), uplink_hz, downlink_hz, std::move(users), seed)
{
}

ChannelModel::ChannelModel(ArrayResponse array,
                           double uplink_hz,
                           std::optional<double> downlink_hz,
                           std::vector<UserModel> users,
                           std::uint64_t seed)
    : d_array(std::move(array)),
      d_uplink_hz(uplink_hz),
      d_downlink_hz(downlink_hz.value_or(uplink_hz)),
      d_users(std::move(users)),
      d_seed(seed),
      d_cache(cache_size)
{
    require_positive("uplink_hz", d_uplink_hz);
    require_positive("downlink_hz", d_downlink_hz);
    require(!d_users.empty(), "a scenario needs at least one user");
    for (UserModel& user : d_users)
        check_and_normalise(user);
    for (const double slant : d_array.elements().slants_deg)
        d_slants = std::max(d_slants, 1 + (slant != d_array.elements().slants_deg[0]));
}

void ChannelModel::set_spread_factor(double factor)
{
    require_range("spread_factor", factor, 0, 1e3);
    d_spread_factor = factor;
}

const cfloat* ChannelModel::responses(int user, std::int64_t frame, bool second_carrier)
{
    const UserModel& model = d_users[user];
    const double azimuth_deg = model.azimuth_deg + model.drift_deg * double(frame);
    Responses& entry = d_cache[(2 * user + second_carrier) % cache_size];
    if (entry.user == user && entry.azimuth_deg == azimuth_deg &&
        entry.spread_factor == d_spread_factor)
        return entry.values.data();
    entry.user = user;
    entry.azimuth_deg = azimuth_deg;
    entry.spread_factor = d_spread_factor;
    entry.values.resize(model.rays.size() * d_slants * antennas());
    cfloat* response = entry.values.data();
    double power = 0;
    for (const Ray& ray : model.rays) {
        const Vec3 direction = towards((azimuth_deg + d_spread_factor * ray.azimuth_deg) * degree,
                                       ray.elevation_deg * degree);
        for (int crossed = 0; crossed < d_slants; ++crossed, response += antennas()) {
            d_array.respond({ direction, second_carrier ? d_downlink_hz : d_uplink_hz,
                              model.range_m,
                              d_slants > 1 ? model.slant_deg + 90 * crossed : unknown },
                            response);
            if (d_slants > 1)
                scale(response,
                      float(std::sqrt(crossed ? model.crossed_share : 1 - model.crossed_share)),
                      antennas());
            power += ray.power * energy(response, antennas()) / antennas();
        }
    }
    if (d_slants > 1 || !d_array.elements().facings.empty() || d_array.elements().table)
        scale(entry.values.data(), float(1 / std::sqrt(power + 1e-30)), int(entry.values.size()));
    return entry.values.data();
}

void ChannelModel::gains(int user, std::int64_t frame, bool downlink, cfloat* gains)
{
    const UserModel& model = d_users.at(user);
    const bool second_carrier = downlink && d_downlink_hz != d_uplink_hz;
    const cfloat* response = responses(user, frame, second_carrier);
    Randomness phases(d_seed, 4 * std::uint64_t(user) + second_carrier, model.doppler ? 0 : frame);
    Randomness headings(d_seed, 4 * std::uint64_t(user) + 2, 0);
    const double cycles = model.doppler.value_or(0) * double(frame) *
                          (second_carrier ? d_downlink_hz / d_uplink_hz : 1);
    std::fill_n(gains, model.delays_samples.size() * antennas(), 0);
    for (const Ray& ray : model.rays) {
        const double moved = cycles * std::cos(2 * pi * headings.uniform());
        for (int crossed = 0; crossed < d_slants; ++crossed, response += antennas())
            add_scaled(
                row_of(gains, ray.path, antennas()),
                cfloat(std::polar(std::sqrt(ray.power), 2 * pi * (phases.uniform() + moved))),
                response, antennas());
    }
}

} // namespace gr::ccm::dsp
