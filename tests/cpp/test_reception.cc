// SPDX-License-Identifier: GPL-3.0-or-later
#include "allocations.h"
#include "chain.h"

#include <doctest/doctest.h>
#include <gnuradio/ccm/dsp/chain_monitor.h>
#include <gnuradio/ccm/dsp/delay_filter.h>
#include <gnuradio/ccm/dsp/frame_synchroniser.h>
#include <gnuradio/ccm/dsp/ls_estimator.h>
#include <gnuradio/ccm/dsp/waveforms.h>

#include <algorithm>
#include <random>

namespace {

constexpr int antennas = 4, periods = 12, first_burst = 1234;
constexpr double offset_hz = 3000;

//! Synchronisation, LS and the health check, on one user's bursts.
struct Reception {
    explicit Reception(int subcarriers) : format(config_with(subcarriers))
    {
        std::vector<cfloat> burst = preamble(false);
        for (const cfloat sample : pilot_waveform(format, 0))
            burst.push_back(sample);
        std::mt19937 random;
        std::normal_distribution<float> normal(0, 0.02f);
        for (int m = 0; m < antennas; ++m) {
            channels.push_back(&payload[m]);
            for (int n = 0; n < periods * format.period(); ++n) {
                const std::size_t place = (n + format.period() - first_burst) % format.period();
                const cfloat turn(std::polar(1.0, 0.7 * m + 2 * pi * offset_hz / 1e6 * n));
                air[m].push_back(cfloat(normal(random), normal(random)) +
                                 (place < burst.size() ? turn * burst[place] : 0));
            }
        }
    }

    static FrameConfig config_with(int subcarriers)
    {
        FrameConfig config;
        config.subcarriers = subcarriers;
        config.period_s = 0.004;
        return config;
    }

    //! Feeds the samples up to \p end in pieces, and counts the frames that are right.
    void receive_until(int end, int piece)
    {
        while (position < end) {
            const int count =
                int(std::min<std::int64_t>({ piece, end - position, sync.wanted(0) }));
            for (int m = 0; m < antennas; ++m)
                sync.push(m, &air[m][position], count);
            position += count;
            while (sync.next(frame, { channels.data(), antennas }))
                good += frame.fault.empty() && is_right();
        }
    }

    bool is_right()
    {
        RowInfo user;
        estimator.process({ &user, 1 }, { channels.data(), antennas },
                          { frame.sample, frame.offset_hz }, ls.data());
        return monitor.process({ &user, 1 }, ls.data()).empty() &&
               frame.sample % format.period() == first_burst &&
               std::abs(user.offset_hz - offset_hz) < 50 &&
               std::abs(ls[format.values()] / ls[0] - std::polar(1.0f, 0.7f)) < 0.1f;
    }

    const FrameFormat format;
    const Link link{ config_for(lattice(1, antennas), Method::adaptive, 1) };
    FrameSynchroniser sync{ format, std::vector<bool>(antennas, true), false };
    LsEstimator estimator{ link, format };
    ChainMonitor monitor{ link, format.values(), 25 };
    FrameSynchroniser::Frame frame;
    std::vector<cfloat> air[antennas];
    std::vector<cfloat> payload = std::vector<cfloat>(antennas * format.uplink_length());
    std::vector<cfloat> ls = std::vector<cfloat>(antennas * format.values());
    std::vector<cfloat*> channels;
    int position = 0, good = 0;
};

} // namespace

TEST_CASE("every burst is received, however the stream is cut, with no allocation")
{
    for (const int subcarriers : { 0, 48 }) {
        for (const int piece : { 7, 1000, 1 << 20 }) {
            Reception reception(subcarriers);
            const auto before = allocations();
            reception.receive_until(periods * reception.format.period(), piece);
            CHECK(allocations() - before == 0);
            CHECK(reception.good == periods);
        }
    }
}

TEST_CASE("a gap loses only the frames that it touches")
{
    Reception reception(0);
    const int period = reception.format.period();
    for (int m = 0; m < antennas; ++m)
        reception.sync.stamp(m, 0);
    reception.receive_until(3 * period + first_burst + 100, 500);
    reception.position += period;
    for (int m = 0; m < antennas; ++m)
        reception.sync.stamp(m, reception.position);
    reception.receive_until(periods * period, 500);
    CHECK(reception.sync.counts().lost == 2);
    CHECK(reception.good == periods - 2);
}

TEST_CASE("a delay filter turns a tone by its delay")
{
    constexpr double step = 1.9;
    std::vector<cfloat> tone(400), delayed(100);
    for (std::size_t n = 0; n < tone.size(); ++n)
        tone[n] = std::polar(1.0, step * n);
    for (const double delay : { -47.5, -3.0, 0.0, 0.25, 10.9 }) {
        DelayFilter(delay).apply(&tone[150], delayed.data(), int(delayed.size()));
        for (std::size_t n = 0; n < delayed.size(); ++n)
            REQUIRE(std::abs(delayed[n] - cfloat(std::polar(1.0, step * (150 + n - delay)))) <
                    3e-3f);
    }
}

TEST_CASE("a delay filter rounds alike wherever a call begins")
{
    std::mt19937 random;
    std::normal_distribution<float> normal;
    std::vector<cfloat> in(1200), whole(1000), pieces(1000);
    for (cfloat& sample : in)
        sample = { normal(random), normal(random) };
    const DelayFilter filter(0.3, { 0.7f, -0.4f });
    filter.apply(&in[100], whole.data(), 1000);
    for (int first = 0, count = 1; first < 1000; first += count++)
        filter.apply(&in[100 + first], &pieces[first], std::min(count, 1000 - first));
    CHECK(whole == pieces);
}

TEST_CASE("a beacon's number is read, unless the header is damaged")
{
    std::vector<cfloat> header(FrameFormat::header_symbols * FrameFormat::header_symbol_length);
    write_header(0xdeadbeef, header.data());
    CHECK(read_header(header.data(), 0).value_or(0) == 0xdeadbeef);
    for (int n = 80; n < 88; ++n)
        header[n] = -header[n];
    CHECK(!read_header(header.data(), 0));
}

TEST_CASE("a beacon's header in noise is read or refused, and not misread")
{
    using namespace gr::ccm::dsp;
    std::mt19937 generator(3);
    std::normal_distribution<float> noise(0, 0.75f);
    std::vector<cfloat> samples(FrameFormat::header_symbols * FrameFormat::header_symbol_length);
    for (const std::uint64_t first : { 0ull, 1'700'000'000'000ull }) {
        int read = 0, misread = 0;
        for (std::uint64_t frame = first; frame < first + 2000; ++frame) {
            write_header(frame, samples.data());
            for (cfloat& sample : samples)
                sample += cfloat(noise(generator), noise(generator));
            const auto number = read_header(samples.data(), 0);
            read += number == frame;
            misread += number && number != frame;
        }
        CHECK(read > 100);
        CHECK(misread == 0);
    }
}
