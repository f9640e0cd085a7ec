// SPDX-License-Identifier: GPL-3.0-or-later
// A block and calls as users wrote them against release 0.1.0.
#include <doctest/doctest.h>
#include <gnuradio/ccm/downlink_mmse.h>
#include <gnuradio/ccm/dsp/channel_model.h>
#include <gnuradio/ccm/dsp/waveforms.h>

using namespace gr::ccm;

namespace {

class doubler : public frame_block, public block_factory<doubler>
{
public:
    doubler()
        : frame_block(
              "doubler",
              frame_block::layout{ { frame_block::port{ 4 } }, { { 4, 1, true } }, 1, 1, 0 })
    {
    }

private:
    outcome process(frame_info& info, const frame_data& data) override
    {
        *data.out<float>(0) = 2 * *data.in<float>(0) + info.rows[0].pas_doubt;
        return outcome::produced;
    }
};

} // namespace

TEST_CASE("what was written against the headers of 0.1.0 still compiles and works")
{
    CHECK(gr::block_sptr(doubler::make())->name() == "doubler");

    const std::vector<dsp::Vec3> positions{ { 0, 0, 0 }, { 0, 0.07, 0 } };
    CHECK(dsp::DirectionGrid(positions, { true, true }, 2e9).linear());
    dsp::LinkConfig config;
    config.positions_m = positions;
    config.uplink_hz = 2e9;
    config.method = dsp::Method::cf_iccm;
    CHECK(dsp::Link(config).traits().name == "cf-iccm");
    CHECK(gr::block_sptr(downlink_mmse::make(dsp::Link(config), 8, 1.0, false)));
    CHECK(dsp::Randomness(1, 2, 3).uniform() < 1);

    const dsp::RowInfo row{ 1, 2, 3, 0.5f };
    CHECK(row.noise_power == 0.5f);
    std::vector<dsp::cfloat> header(49 * 8);
    dsp::write_header(std::uint32_t(7), header.data());
    const std::optional<std::uint32_t> frame = dsp::read_header(header.data(), 0);
    CHECK(frame == 7);
}
