// SPDX-License-Identifier: GPL-3.0-or-later
// The UHD device `type=ccm_sim`: the property tree that multi_usrp works on.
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

class VirtualUsrp : public uhd::device
{
public:
    explicit VirtualUsrp(const uhd::device_addr_t& args) : d_radio(std::make_shared<Radio>(args))
    {
        _type = USRP;
        _tree = uhd::property_tree::make();
        _tree->create<std::string>("/name").set("gr-ccm virtual USRP");
        const int per_board = d_radio->options().channels / d_radio->options().boards;
        for (int board = 0; board < d_radio->options().boards; ++board) {
            const fs_path root = fs_path("/mboards") / std::size_t(board);
            add_board(root);
            for (const auto side : { Radio::rx, Radio::tx })
                add_side(root, side, board * per_board, per_board);
        }
    }

    uhd::rx_streamer::sptr get_rx_stream(const uhd::stream_args_t& args) override
    {
        return make_receiver(d_radio, channels_of(args));
    }
    uhd::tx_streamer::sptr get_tx_stream(const uhd::stream_args_t& args) override
    {
        return make_transmitter(d_radio, channels_of(args));
    }
    bool recv_async_msg(uhd::async_metadata_t& event, double timeout) override
    {
        return d_radio->next_report(event, timeout);
    }

private:
    std::vector<std::size_t> channels_of(const uhd::stream_args_t& args) const
    {
        if (args.cpu_format != "fc32")
            throw uhd::value_error("ccm_sim: samples must be fc32, not " + args.cpu_format);
        for (const std::size_t channel : args.channels)
            if (channel >= std::size_t(d_radio->options().channels))
                throw uhd::value_error("ccm_sim: there is no channel " + std::to_string(channel) +
                                       ": raise the device argument channels");
        return args.channels.empty() ? std::vector<std::size_t>{ 0 } : args.channels;
    }

    void add_choice(const fs_path& path, const std::vector<std::string>& options)
    {
        _tree->create<std::vector<std::string>>(path / "options").set(options);
        _tree->create<std::string>(path / "value").set(options[0]);
    }

    uhd::property<double>&
    add_range(const fs_path& path, double low, double high, double value, double step = 0)
    {
        _tree->create<uhd::meta_range_t>(path / "range").set(uhd::meta_range_t(low, high, step));
        return _tree->create<double>(path / "value")
            .set_coercer([=](double wanted) { return std::clamp(wanted, low, high); })
            .set(value);
    }

    void add_lock_sensor(const fs_path& path, bool locked)
    {
        _tree->create<uhd::sensor_value_t>(path).set(
            uhd::sensor_value_t(path.leaf(), locked, "locked", "unlocked"));
    }

    void add_board(const fs_path& root)
    {
        const auto radio = d_radio;
        _tree->create<std::string>(root / "name").set("ccm_sim");
        _tree->create<uhd::usrp::mboard_eeprom_t>(root / "eeprom").set({});
        _tree->create<double>(root / "tick_rate").set(200e6);
        _tree->create<time_spec_t>(root / "time/cmd").set(time_spec_t(0.0));
        _tree->create<time_spec_t>(root / "time/now")
            .set_publisher([radio] { return time_spec_t(ether_time() - radio->epoch_s()); })
            .add_coerced_subscriber(
                [radio](const time_spec_t& time) { radio->set_time(time.get_real_secs(), false); });
        _tree->create<time_spec_t>(root / "time/pps")
            .set_publisher([radio] {
                return time_spec_t(radio->options().faults.no_pps
                                       ? 0
                                       : std::floor(ether_time()) - radio->epoch_s());
            })
            .add_coerced_subscriber(
                [radio](const time_spec_t& time) { radio->set_time(time.get_real_secs(), true); });
        for (const char* source : { "clock_source", "time_source" })
            add_choice(root / source, { "internal", "external", "gpsdo" });
        add_lock_sensor(root / "sensors/ref_locked", !radio->options().faults.no_reference);
    }

    void add_side(const fs_path& root, Radio::Side side, int first_channel, int channels)
    {
        const auto radio = d_radio;
        const std::string name = side == Radio::rx ? "rx" : "tx";
        _tree->create<std::string>(root / (name + "_codecs/A/name")).set("ccm_sim");
        _tree->create<int>(root / (name + "_codecs/A/gains"));
        uhd::usrp::subdev_spec_t spec;
        for (std::size_t index = 0; index < std::size_t(channels); ++index) {
            const int channel = first_channel + int(index);
            spec.emplace_back("A", std::to_string(index));
            const fs_path converter = root / (name + "_dsps") / index;
            add_range(converter / "freq", 0, 0, 0);
            add_range(converter / "rate", 1e4, 200e6, 1e6).add_coerced_subscriber([=](double rate) {
                radio->set_rate(side, rate);
            });

            const fs_path front = root / "dboards/A" / (name + "_frontends") / index;
            _tree->create<std::string>(front / "name").set("ccm_sim");
            _tree->create<bool>(front / "use_lo_offset").set(false);
            add_choice(front / "antenna", { "TX/RX", "RX2", "RX1" });
            add_choice(front / "los/all/source", { "internal", "external", "companion" });
            _tree->create<bool>(front / "los/all/export").set(false);
            add_lock_sensor(front / "sensors/lo_locked", !radio->options().faults.no_lo_lock);
            add_range(front / "bandwidth", 1e4, 200e6, 200e6);
            add_range(front / "freq", 1e6, 100e9, 1e9).add_coerced_subscriber([=](double hz) {
                radio->tune(side, channel, hz);
            });
            add_range(front / "gains/PGA", 0, 70, 0, 0.5).add_coerced_subscriber([=](double db) {
                radio->set_gain(side, channel, db);
            });
        }
        // Every channel is wired as it is, whichever front ends a flowgraph for a real radio names.
        _tree->create<uhd::usrp::subdev_spec_t>(root / (name + "_subdev_spec"))
            .set_coercer([spec](const auto&) { return spec; })
            .set(spec);
    }

    const std::shared_ptr<Radio> d_radio;
};

} // namespace

UHD_STATIC_BLOCK(register_virtual_usrp)
{
    uhd::device::register_device(
        [](const uhd::device_addr_t& hint) {
            return hint.get("type", "") == "ccm_sim" ? uhd::device_addrs_t{ hint }
                                                     : uhd::device_addrs_t{};
        },
        [](const uhd::device_addr_t& args) { return std::make_shared<VirtualUsrp>(args); },
        uhd::device::USRP);
}

} // namespace gr::ccm::usrp
