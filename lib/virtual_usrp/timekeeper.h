// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ether.h"

#include <cmath>
#include <optional>

namespace gr::ccm::usrp {

//! One board's time: (ether time − epoch) (1 + error).
class Timekeeper
{
public:
    double epoch_s() const { return d_epoch_s; }
    double error() const { return d_error; }
    double time_at(double ether_s) const { return (ether_s - d_epoch_s) * (1 + d_error); }
    double now_s() const { return time_at(ether_time()); }
    bool was_set_by_pps() const { return d_set_by_pps; }

    void set_now(double time_s) { set({ ether_time(), time_s }, false); }
    void jump_to(double time_s) { set({ ether_time(), time_s }, d_set_by_pps); }
    void set_at_next_pps(double time_s) { d_pending = { std::ceil(ether_time()), time_s }; }
    //! Takes a setting whose edge has come, and returns whether there was one.
    bool catch_up()
    {
        const bool due = d_pending && ether_time() >= d_pending->ether_s;
        if (due)
            set(*d_pending, true);
        return due;
    }
    //! The time goes on from where it is.
    void set_error(double error)
    {
        const double ether_s = ether_time(), time_s = time_at(ether_s);
        if (error != d_error)
            d_epoch_s = ether_s - time_s / (1 + (d_error = error));
    }

    //! What the time was before the last edge set it; none if that edge did not.
    std::optional<double> replaced_time_s() const
    {
        return d_set_by_pps && ether_time() < d_replaced.ether_s + 1
                   ? std::optional(d_replaced.time_s)
                   : std::nullopt;
    }

    double command_time_s = 0; //!< 0 for none
    bool has_pps = true;

private:
    struct Setting {
        double ether_s, time_s;
    };

    void set(Setting setting, bool by_pps)
    {
        d_replaced = { setting.ether_s, time_at(setting.ether_s) };
        d_epoch_s = setting.ether_s - setting.time_s / (1 + d_error);
        d_set_by_pps = by_pps;
        d_pending.reset();
    }

    double d_epoch_s = ether_time(), d_error = 0;
    bool d_set_by_pps = false;
    Setting d_replaced{};
    std::optional<Setting> d_pending;
};

} // namespace gr::ccm::usrp
