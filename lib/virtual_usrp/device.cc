// SPDX-License-Identifier: GPL-3.0-or-later
// The UHD device `type=ccm_sim`: the property tree that multi_usrp works on.
// Files and lines are those of UHD 4.3, under host/.
#include "streamers.h"

#include <uhd/device.hpp>
#include <uhd/exception.hpp>
#include <uhd/property_tree.hpp>
#include <uhd/types/ranges.hpp>
#include <uhd/types/sensors.hpp>
#include <uhd/usrp/mboard_eeprom.hpp>
#include <uhd/usrp/subdev_spec.hpp>
#include <uhd/utils/static.hpp>

namespace gr::ccm::usrp {

namespace {

using uhd::fs_path;
using uhd::time_spec_t;
using Spec = uhd::usrp::subdev_spec_t;

//! Enough for what a synthesiser leaves. A real tuner reaches further.
constexpr double tuner_reach_hz = 100e3;

class VirtualUsrp : public uhd::device
{
public:
    explicit VirtualUsrp(const uhd::device_addr_t& args)
        : d_radio(std::make_shared<Radio>(args)),
          d_options(d_radio->options()),
          d_model(*d_options.model)
    {
        _type = USRP;
        _tree = uhd::property_tree::make();
        _tree->create<std::string>("/name").set("gr-ccm virtual USRP");
        for (int board = 0; board < d_options.boards; ++board) {
            add_board(board);
            for (const auto side : { Radio::rx, Radio::tx })
                add_side(board, side);
        }
        if (d_model.synthesis == Synthesis::distributed)
            add_lo_outputs();
    }

    uhd::rx_streamer::sptr get_rx_stream(const uhd::stream_args_t& args) override
    {
        return make_receiver(d_radio, open_stream(Radio::rx, args));
    }
    uhd::tx_streamer::sptr get_tx_stream(const uhd::stream_args_t& args) override
    {
        return make_transmitter(d_radio, open_stream(Radio::tx, args));
    }
    bool recv_async_msg(uhd::async_metadata_t& event, double timeout) override
    {
        return d_radio->next_report(event, timeout);
    }

private:
    static fs_path root_of(int board) { return fs_path("/mboards") / std::size_t(board); }
    static std::string name_of(Radio::Side side) { return side == Radio::rx ? "rx" : "tx"; }

    Spec front_ends_of(Radio::Side side) const
    {
        Spec spec;
        for (int index = 0; index < d_options.channels_per_board; ++index)
            if (!(side == Radio::rx ? d_model.rx : d_model.tx).antennas.empty())
                spec.push_back(d_model.is_strict() ? Spec(d_model.front_ends[index])[0]
                                                   : Spec::value_type("A", std::to_string(index)));
        return spec;
    }

    //! Returns the chains that the subdev specs give the stream's channels.
    std::vector<std::size_t> open_stream(Radio::Side side, const uhd::stream_args_t& args)
    {
        if (args.cpu_format != "fc32")
            throw uhd::value_error("ccm_sim: samples must be fc32, not " + args.cpu_format);
        const Spec all = front_ends_of(side);
        std::vector<std::size_t> chains, streamed;
        for (int board = 0; board < d_options.boards; ++board)
            for (const auto& used :
                 _tree->access<Spec>(root_of(board) / (name_of(side) + "_subdev_spec")).get())
                chains.push_back(board * all.size() +
                                 (std::find(all.begin(), all.end(), used) - all.begin()));
        for (const std::size_t channel :
             args.channels.empty() ? std::vector<std::size_t>{ 0 } : args.channels) {
            if (channel >= chains.size() || chains[channel] >= std::size_t(d_options.channels))
                throw uhd::value_error("ccm_sim: there is no channel " + std::to_string(channel) +
                                       ": raise the device argument channels");
            streamed.push_back(chains[channel]);
        }
        d_radio->open_stream(int(streamed.size()));
        return streamed;
    }

    uhd::property<std::string>& add_choice(const fs_path& path,
                                           const std::vector<std::string>& options)
    {
        _tree->create<std::vector<std::string>>(path / "options").set(options);
        return _tree->create<std::string>(path / "value")
            .set_coercer([=, strict = d_model.is_strict()](const std::string& value) {
                if (strict && !std::count(options.begin(), options.end(), value))
                    throw uhd::value_error("ccm_sim: " + value + " is no valid " + path.leaf());
                return value;
            })
            .set(options[0]);
    }

    uhd::property<double>&
    add_range(const fs_path& path, const uhd::meta_range_t& range, double value)
    {
        _tree->create<uhd::meta_range_t>(path / "range").set(range);
        return _tree->create<double>(path / "value")
            .set_coercer([=](double wanted) { return range.clip(wanted, true); })
            .set(value);
    }

    void add_lock_sensor(const fs_path& path, bool locked)
    {
        _tree->create<uhd::sensor_value_t>(path).set(
            uhd::sensor_value_t(path.leaf(), locked, "locked", "unlocked"));
    }

    void add_board(int board)
    {
        const auto radio = d_radio;
        const fs_path root = root_of(board);
        _tree->create<std::string>(root / "name").set("ccm_sim");
        uhd::usrp::mboard_eeprom_t eeprom;
        eeprom["serial"] = "virtual" + std::to_string(board);
        _tree->create<uhd::usrp::mboard_eeprom_t>(root / "eeprom").set(eeprom);
        _tree->create<double>(root / "tick_rate").set_publisher([=] {
            return radio->master_clock_hz();
        });
        _tree->create<time_spec_t>(root / "time/cmd")
            .add_coerced_subscriber([=](const time_spec_t& time) {
                radio->set_command_time(board, time.get_real_secs());
            });
        _tree->create<time_spec_t>(root / "time/now")
            .set_publisher([=] { return time_spec_t(radio->clock(board).now_s()); })
            .add_coerced_subscriber([=](const time_spec_t& time) {
                radio->set_time(board, time.get_real_secs(), false);
            });
        _tree->create<time_spec_t>(root / "time/pps")
            .set_publisher([=] { return time_spec_t(radio->last_pps_s(board)); })
            .add_coerced_subscriber([=](const time_spec_t& time) {
                radio->set_time(board, time.get_real_secs(), true);
            });
        const std::vector<std::string> references{ "internal", "external", "gpsdo" };
        add_choice(root / "time_source", references)
            .add_coerced_subscriber(
                [=](const std::string& source) { radio->set_time_source(board, source); })
            .set(d_options.time_source);
        add_choice(root / "clock_source", references)
            .add_coerced_subscriber(
                [=](const std::string& source) { radio->set_clock_source(board, source); })
            .set(d_options.clock_source);
        add_lock_sensor(root / "sensors/ref_locked", !d_options.faults.no_reference);
    }

    void add_side(int board, Radio::Side side)
    {
        const auto radio = d_radio;
        const fs_path root = root_of(board);
        const std::string name = name_of(side);
        const Spec all = front_ends_of(side);
        for (std::size_t index = 0; index < all.size(); ++index) {
            const fs_path codec = root / (name + "_codecs") / all[index].db_name;
            if (!_tree->exists(codec)) {
                _tree->create<std::string>(codec / "name").set("ccm_sim");
                _tree->create<int>(codec / "gains");
            }
            const fs_path converter = root / (name + "_dsps") / index;
            // UHD counts a receiver's shift downwards: lib/usrp/multi_usrp.cpp, RX_SIGN.
            const double reach_hz = d_model.is_strict() ? tuner_reach_hz : 0;
            add_range(converter / "freq", { -reach_hz, reach_hz }, 0)
                .add_coerced_subscriber(
                    [=](double hz) { radio->set_tuner(side, side == Radio::rx ? -hz : hz); });
            add_range(converter / "rate", { 1e4, 250e6 }, 1e6)
                .add_coerced_subscriber([=](double rate) { radio->set_rate(side, rate); })
                .set_publisher([=] { return radio->chains(side).rate_hz; });
            add_front_end(root / "dboards" / all[index].db_name / (name + "_frontends") /
                              all[index].sd_name,
                          side, board * d_options.channels_per_board + int(index));
        }
        // The generic model is wired as it is, whichever front ends a flowgraph for a real one
        // names.
        _tree->create<Spec>(root / (name + "_subdev_spec"))
            .set_coercer([all, strict = d_model.is_strict()](const Spec& wanted) {
                for (const auto& front_end : wanted)
                    if (strict && !std::count(all.begin(), all.end(), front_end))
                        throw uhd::value_error("ccm_sim: the subdev spec " + wanted.to_string() +
                                               " is not among " + all.to_string());
                return strict ? wanted : all;
            })
            .set(all);
    }

    void add_front_end(const fs_path& path, Radio::Side side, int channel)
    {
        const auto radio = d_radio;
        const Model::Side& limits = side == Radio::rx ? d_model.rx : d_model.tx;
        _tree->create<std::string>(path / "name").set("ccm_sim");
        _tree->create<bool>(path / "use_lo_offset").set(false);
        // It reads the channel's own synthesiser, whichever LO is used:
        // lib/usrp/dboard/db_twinrx.cpp:252, lib/usrp/dboard/rhodium/rhodium_radio_control.cpp:746.
        add_lock_sensor(path / "sensors/lo_locked", !d_options.faults.no_lo_lock);
        add_range(path / "bandwidth", { 1e4, 200e6 }, 200e6);
        auto& antenna = add_choice(path / "antenna", limits.antennas);
        const uhd::meta_range_t band(d_model.lowest_hz, d_model.highest_hz);
        _tree->create<uhd::meta_range_t>(path / "freq/range").set(band);
        auto& carrier = _tree->create<double>(path / "freq/value")
                            .set_coercer([=](double hz) {
                                return d_model.lo_hz(band.clip(hz), d_options.dboard_clock_hz);
                            })
                            .set(1e9);
        auto& gain =
            add_range(path / "gains/PGA", { 0.0, limits.most_gain_db, limits.gain_step_db }, 0);
        if (channel >= d_options.channels)
            return;
        carrier.add_desired_subscriber(
            [=](double hz) { radio->tune(side, channel, band.clip(hz)); });
        gain.add_coerced_subscriber([=](double db) { radio->set_gain(side, channel, db); });
        const bool twinrx = d_model.synthesis == Synthesis::twinrx;
        if (side == Radio::rx)
            antenna
                .add_coerced_subscriber(
                    [=](const std::string& name) { radio->set_antenna(channel, name); })
                .set(limits.antennas[twinrx ? channel % 2 : 0]);
        if (d_model.is_strict() && !twinrx && d_model.synthesis != Synthesis::distributed)
            return;
        std::vector<std::string> sources{ "internal", "external", "companion" };
        sources.resize(d_model.synthesis == Synthesis::distributed ? 2 : 3);
        add_choice(path / "los/all/source", sources)
            .add_coerced_subscriber([=](const std::string& source) {
                radio->route(side, [&](Oscillators& all) { all.routing[channel].source = source; });
            });
        _tree->create<bool>(path / "los/all/export")
            .set(false)
            .add_coerced_subscriber([=](bool on) {
                radio->route(side, [&](Oscillators& all) { all.routing[channel].exported = on; });
            });
    }

    //! The first board is an N321: lib/usrp/dboard/rhodium/rhodium_radio_control_init.cpp:525.
    void add_lo_outputs()
    {
        for (const auto side : { Radio::rx, Radio::tx })
            for (int port = 0; port < Oscillators::lo_outputs; ++port)
                _tree
                    ->create<bool>("/blocks/0/Radio#0/dboard/" + name_of(side) +
                                   "_frontends/0/los/lo1/lo_distribution/LO_OUT_" +
                                   std::to_string(port) + "/export")
                    .set(false)
                    .add_coerced_subscriber([=, radio = d_radio](bool on) {
                        radio->route(side,
                                     [&](Oscillators& all) { all.outputs_enabled[port] = on; });
                    });
    }

    const std::shared_ptr<Radio> d_radio;
    const Options& d_options;
    const Model& d_model;
};

//! UHD opens a device once, and ignores the settings of whoever opens it again: lib/device.cpp:160.
uhd::device_addrs_t find_device(uhd::device_addr_t hint)
{
    if (hint.get("type", "") != "ccm_sim")
        return {};
    for (const std::string& key : Options::driver_keys)
        if (hint.has_key(key))
            hint.pop(key);
    return { hint };
}

} // namespace

UHD_STATIC_BLOCK(register_virtual_usrp)
{
    uhd::device::register_device(
        find_device,
        [](const uhd::device_addr_t& args) { return std::make_shared<VirtualUsrp>(args); },
        uhd::device::USRP);
}

} // namespace gr::ccm::usrp
