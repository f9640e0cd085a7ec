// SPDX-License-Identifier: GPL-3.0-or-later
#include "options.h"

#include "dsp/core/geometry.h"

#include <algorithm>
#include <fstream>
#include <set>
#include <sstream>
#include <uhd/exception.hpp>

namespace gr::ccm::usrp {

namespace {

//! Reads arguments, and remembers which, so that a misspelt one is not silently ignored.
class ArgumentReader
{
public:
    explicit ArgumentReader(const uhd::device_addr_t& args) : d_args(args) {}

    static void check(bool condition, const std::string& message)
    {
        if (!condition)
            throw uhd::value_error("ccm_sim: " + message);
    }

    std::string text(const std::string& key, const std::string& fallback)
    {
        d_known.insert(key);
        return d_args.get(key, fallback);
    }

    //! Lists are written with slashes, since UHD splits arguments at commas.
    std::vector<double> numbers(const std::string& key, double low, double high)
    {
        std::vector<double> values;
        std::istringstream list(text(key, ""));
        for (std::string item; std::getline(list, item, '/');) {
            std::istringstream number(item);
            number.imbue(std::locale::classic());
            double value;
            std::ostringstream complaint;
            complaint << key << " must be from " << low << " to " << high << ", not " << item;
            check(number >> value && number.eof() && value >= low && value <= high,
                  complaint.str());
            values.push_back(value);
        }
        return values;
    }

    double number(const std::string& key, double fallback, double low, double high)
    {
        const auto values = numbers(key, low, high);
        check(values.size() <= 1, key + " takes one number");
        return values.empty() ? fallback : values[0];
    }

    bool flag(const std::string& key) { return number(key, 0, 0, 1) != 0; }

    bool either(const std::string& key, const std::string& usual, const std::string& other)
    {
        const std::string value = text(key, usual);
        check(value == usual || value == other,
              key + " must be " + usual + " or " + other + ", not " + value);
        return value == usual;
    }

    std::vector<int> channels(const std::string& key, int count)
    {
        const auto values = numbers(key, 0, count - 1);
        return { values.begin(), values.end() };
    }

    void refuse_unknown() const
    {
        for (const std::string& key : d_args.keys())
            check(d_known.count(key), "there is no device argument " + key);
    }

private:
    const uhd::device_addr_t& d_args;
    std::set<std::string> d_known{ "type", "name" };
};

Faults read_faults(ArgumentReader& read, int channels)
{
    Faults faults;
    faults.overflow_at = read.number("overflow_at", -1, 0, 1e9);
    faults.overflow_s = read.number("overflow_s", 0.05, 0, 100);
    faults.repeat_time_at = read.number("repeat_time_at", -1, 0, 1e9);
    faults.turn_at = read.number("turn_at", 0, 0, 1e9);
    faults.turn_deg = read.number("turn_deg", 90, -360, 360);
    faults.drift_deg_s = read.number("drift_deg_s", 30, -1e4, 1e4);
    faults.late_samples = read.number("late_samples", 10, -40, 40);
    faults.dead = read.channels("dead", channels);
    faults.turned = read.channels("turned", channels);
    faults.drifting = read.channels("drifting", channels);
    faults.late = read.channels("late", channels);
    faults.swapped = read.channels("swapped", channels);
    read.check(faults.swapped.empty() || faults.swapped.size() == 2,
               "swapped takes two channels, as in 2/5");
    faults.copied = read.channels("copied", channels);
    faults.mirrored = read.flag("mirrored");
    faults.silent = read.flag("silent");
    faults.no_pps = read.flag("no_pps");
    faults.no_pps_boards = read.channels("no_pps_boards", channels);
    faults.old_pps_time = read.flag("old_pps_time");
    faults.no_reference = read.flag("no_reference");
    faults.no_lo_lock = read.flag("no_lo_lock");
    faults.no_lo_cable = read.channels("no_lo_cable", channels);
    faults.one_connector = read.flag("one_connector");
    return faults;
}

Placement read_placement(ArgumentReader& read)
{
    Placement place{};
    place.index = int(read.number("user", 0, 0, dsp::max_users - 1));
    place.seed = std::uint64_t(read.number("seed", 0, 0, 4e9));
    place.azimuth_deg = read.number("azimuth_deg", 20, -180, 180);
    place.half_width_deg = read.number("half_width_deg", 5, 0, 180);
    place.drift_deg = read.number("drift_deg", 0, -10, 10);
    place.coherence_s = read.number("coherence_s", 0.02, 1e-4, 1e6);
    place.fading_start_s = read.number("fading_start_s", 0, 0, 1e10);
    place.downlink_lag_s = read.number("downlink_lag_s", 0, 0, 1e3);
    place.range_m = read.number("range_m", std::numeric_limits<double>::infinity(), 1e-2, 1e9);
    place.slant_deg = read.number("slant_deg", 0, -180, 180);
    place.splitter = read.flag("splitter");
    place.doppler_hz = read.number("doppler_hz", 0, 0, 1e3);
    const auto levels = read.numbers("echo_db", -100, 40),
               offsets = read.numbers("echo_deg", -180, 180),
               delays = read.numbers("echo_delay_samples", 0, longest_echo_samples);
    read.check(levels.size() == offsets.size() && levels.size() == delays.size() &&
                   levels.size() <= max_echoes,
               "echo_db, echo_deg and echo_delay_samples need a value for each of up to 4 echoes");
    for (int& echo = place.echo_count; echo < int(levels.size()); ++echo)
        place.echoes[echo] = { levels[echo], offsets[echo], delays[echo] };
    return place;
}

Antennas read_antennas(ArgumentReader& read, int channels, int first_antenna)
{
    const auto positions = read.numbers("positions_m", -1e4, 1e4),
               slants = read.numbers("slants_deg", -360, 360),
               facings = read.numbers("facings_deg", -360, 360);
    const std::string file = read.text("pattern_file", "");
    const std::size_t count = positions.size() / 3;
    Antennas antennas{ int(count), !slants.empty(), !facings.empty(), {}, {}, {}, {} };
    read.check(
        positions.size() % 3 == 0 && count <= max_array &&
            (count == 0 || antennas.count == channels ||
             antennas.count >= first_antenna + channels),
        "positions_m needs x/y/z of every channel, or of a whole array of up to 256 antennas");
    read.check((slants.empty() || slants.size() == count) &&
                   (facings.empty() || facings.size() == 2 * count) && (file.empty() || count > 0),
               "slants_deg, facings_deg (azimuth/elevation) and pattern_file need positions_m, and "
               "a value for each antenna");
    read.check(file.size() < antennas.pattern_file.size(), "the name of pattern_file is too long");
    file.copy(antennas.pattern_file.data(), file.size());
    std::copy(slants.begin(), slants.end(), antennas.slants_deg.begin());
    for (std::size_t m = 0; m < count; ++m) {
        std::copy_n(&positions[3 * m], 3, antennas.positions_m[m].begin());
        if (antennas.patterned)
            antennas.facings[m] =
                dsp::towards(facings[2 * m] * dsp::degree, facings[2 * m + 1] * dsp::degree);
    }
    antennas.response();
    return antennas;
}

//! As `radio.virtual_args` writes it: three axes, each after its length, and then the gains.
std::shared_ptr<dsp::ResponseTable> read_table(const char* path, int antennas)
{
    std::ifstream file(path, std::ios::binary);
    const auto fill = [&](auto& values, double count) {
        ArgumentReader::check(file && count >= 1 && count < 1e8,
                              std::string("cannot read the pattern_file ") + path);
        values.resize(std::size_t(count));
        file.read(reinterpret_cast<char*>(values.data()), values.size() * sizeof(values[0]));
    };
    auto table = std::make_shared<dsp::ResponseTable>();
    double gains = antennas;
    for (auto* axis : { &table->carriers_hz, &table->azimuths_deg, &table->elevations_deg }) {
        fill(*axis, 1);
        fill(*axis, axis->front());
        gains *= double(axis->size());
    }
    fill(table->gains, gains);
    ArgumentReader::check(bool(file), std::string("the pattern_file is cut short: ") + path);
    return table;
}

Impairments read_impairments(ArgumentReader& read)
{
    Impairments found;
    found.dc_db = read.number("dc_db", no_level_db, -100, 30);
    found.image_db = read.number("image_db", no_level_db, -100, -6);
    found.phase_noise_deg = read.number("phase_noise_deg", 0, 0, 20);
    found.leakage_db = read.number("leakage_db", no_level_db, -100, 60);
    found.interferer_db = read.number("interferer_db", no_level_db, -100, 40);
    found.interferer_deg = read.number("interferer_deg", -40, -180, 180);
    found.interferer_duty = read.number("interferer_duty", 0.05, 0, 1);
    return found;
}

void read_hardware(ArgumentReader& read, Options& options)
{
    const Model& model = *(options.model = &Model::named(read.text("model", "generic")));
    const int per_board = int(model.front_ends.size());
    const int channels = options.channels = int(read.number("channels",
                                                            !options.base       ? 1
                                                            : model.is_strict() ? per_board
                                                                                : 8,
                                                            1,
                                                            !options.base     ? 1
                                                            : model.is_b210() ? per_board
                                                                              : max_channels));
    const int needed = model.is_strict() ? (channels + per_board - 1) / per_board : 1;
    options.boards =
        int(read.number("boards", needed, needed, model.is_strict() ? needed : channels));
    read.check(model.is_strict() || channels % options.boards == 0, "boards must divide channels");
    options.channels_per_board = model.is_strict() ? per_board : channels / options.boards;

    const double clock_hz = options.master_clock_hz =
        model.is_b210() ? read.number("master_clock_rate", 0, 220e3, b210_highest_clock_hz)
                        : read.number("master_clock_rate", 0, 1, 1e9);
    read.check(clock_hz == 0 || !model.is_strict() || model.is_b210() ||
                   std::count(model.clocks_hz.begin(), model.clocks_hz.end(), clock_hz),
               "the " + model.name + " has no such master_clock_rate");
    options.dboard_clock_hz = read.number("dboard_clock_rate", 50e6, 1e6, 200e6);
    options.external_lo = { !read.either("rx_lo_source", "internal", "external"),
                            !read.either("tx_lo_source", "internal", "external") };
    options.clock_source = read.text("clock_source", "internal");
    options.time_source = read.text("time_source", "internal");
}

} // namespace

dsp::ArrayResponse Antennas::response() const
{
    return { { positions_m.begin(), positions_m.begin() + count },
             {},
             { { slants_deg.begin(), slants_deg.begin() + slanted * count },
               { facings.begin(), facings.begin() + patterned * count },
               pattern_file[0] ? read_table(pattern_file.data(), count) : nullptr } };
}

const std::vector<std::string> Options::driver_keys{ "master_clock_rate", "dboard_clock_rate",
                                                     "rx_lo_source",      "tx_lo_source",
                                                     "clock_source",      "time_source" };

Options::Options(const uhd::device_addr_t& args)
{
    ArgumentReader read(args);
    base = read.either("role", "base", "user");
    read_hardware(read, *this);
    ether = read.text("ether", "default");
    read.check(!ether.empty() && std::all_of(ether.begin(), ether.end(),
                                             [](unsigned char c) {
                                                 return std::isalnum(c) || c == '-' || c == '_';
                                             }),
               "ether must be a name of letters, digits, - and _");
    spacing_m = read.number("spacing_m", 0, 0, 1e3);
    first_antenna = int(read.number("first_antenna", 0, 0, dsp::max_antennas));
    antennas = read_antennas(read, channels, first_antenna);
    ppm = read.number("ppm", 0, -100, 100);
    snr_db = read.number("snr_db", 10, -60, 100);
    chain_delay_samples = read.number("chain_delay_samples", 1, 0, 8);
    repeatable = !read.either("retune", "random", "repeatable");
    loop_delay_samples = read.number("loop_delay_samples", 0, 0, longest_loop_samples);
    placement = read_placement(read);
    impairments = read_impairments(read);
    chain_seed = placement.seed * 8192 + (base ? first_antenna : 4096 + placement.index);
    faults = read_faults(read, channels);
    read.refuse_unknown();
}

} // namespace gr::ccm::usrp
