"""Test data in both directions."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks as stock
from gnuradio import gr
from scipy.special import erfc

from gr_ccm import FrameFormat, Link, blocks, sim
from gr_ccm.evaluation.data_link import with_knowledge
from graphs import post, run, tag
from support import DOWN, ROOT, UP, cli_error, cli_json, free_ports, interrupt, started, ula


def gray_qam_ber(bits, snr):
    """Cho and Yoon's exact sum, for a square constellation."""
    side, total = 2 ** (bits // 2), 0
    for k in range(1, bits // 2 + 1):
        i = np.arange(side - side // 2**k)
        steps = i * 2 ** (k - 1) / side
        weights = (-1) ** np.floor(steps) * (2 ** (k - 1) - np.floor(steps + 0.5))
        total += weights @ erfc((2 * i + 1) * np.sqrt(1.5 * snr / (side**2 - 1))) / side
    return total / (bits // 2)


@pytest.mark.parametrize(
    ("payload", "bits", "snr_db"), [("qpsk", 2, 8), ("16qam", 4, 15), ("64qam", 6, 21)]
)
def test_with_perfect_knowledge_the_ber_is_the_closed_form(payload, bits, snr_db):
    link = Link(ula(8), UP, DOWN)
    scenario = sim.scenario_for(link, 20, cluster=sim.Cluster(0))
    frame_format = FrameFormat(link, payload=payload, payload_symbols=256)
    found = with_knowledge(scenario, frame_format, snr_db - 10 * np.log10(8), 600, perfect=True)
    for direction in ("uplink", "downlink"):
        assert found[f"{direction}_ber"] == pytest.approx(
            gray_qam_ber(bits, 10 ** (snr_db / 10)), rel=0.06
        )
        assert found[f"{direction}_evm_db"] == pytest.approx(-snr_db, abs=0.1)
        assert found[f"{direction}_sum_rate"] == pytest.approx(
            np.log2(1 + 10 ** (snr_db / 10)), abs=0.03
        )


def test_the_loopback_shows_what_the_estimate_buys():
    found = cli_json("loopback", "--users", 8, "--frames", 40, "--payload", "64qam")
    assert found["ls_sum_rate"] + 5 < found["downlink_sum_rate"] < found["perfect_sum_rate"]
    assert found["perfect_downlink_ber"] < found["downlink_ber"] < found["ls_downlink_ber"] / 2
    assert found["perfect_uplink_evm_db"] < found["uplink_evm_db"] < -27


def test_an_old_estimate_costs_what_doppler_predicts():
    command = ["loopback", "--antennas", 64, "--payload", "qpsk", "--doppler", 0.02]
    fresh, old = (cli_json(*command, *more) for more in ([], ["--age-frames", 4]))
    assert old["ageing_nmse_db"] == pytest.approx(-8.8, abs=0.1)
    assert 1e-3 < fresh["downlink_sum_rate"] - old["downlink_sum_rate"] < 0.4
    assert "goes with --payload" in cli_error("loopback", "--age-frames", 4)


@pytest.mark.parametrize(("frame", "age"), [(101, 1), (112, 12), (132, 32), (133, np.nan)])
def test_the_precoder_counts_an_estimates_age_and_gives_it_up_after_four_leads(frame, age):
    link = Link(ula(8), UP, DOWN)
    frame_format = FrameFormat(link, payload="qpsk", lead_frames=8)
    precoder = blocks.payload_precoder(link, frame_format, blocks.constellation("qpsk"))
    fields = pmt.to_pmt({"frame": 100, "noise_power": 0.01})
    post(precoder, "estimates", pmt.cons(fields, pmt.init_c32vector(8, [1] * 8)))
    start = tag(0, "ccm_frame", pmt.to_pmt({"frame": frame}))
    silence = stock.vector_source_c([0] * 8 * frame_format.training_length, False, 8, [start])
    graph, sent = gr.top_block(), stock.vector_sink_c(8)
    graph.connect(silence, precoder, sent)
    run(graph)
    assert precoder.age_frames() == pytest.approx(age, nan_ok=True)
    assert len(sent.data()) == 8 * frame_format.training_length
    assert any(sent.data()) == np.isfinite(age)


def test_a_payload_needs_room_in_a_narrowband_frame():
    link = Link(ula(8), UP)
    with pytest.raises(ValueError, match="no payload"):
        blocks.payload_transmitter(FrameFormat(link), blocks.constellation("qpsk"))
    with pytest.raises(ValueError, match="narrowband"):
        FrameFormat(link, subcarriers=48, payload="qpsk")


@pytest.mark.realtime
@pytest.mark.alone
def test_two_users_exchange_data_on_virtual_usrps():
    found = cli_json(
        "loopback",
        "--radio",
        "virtual",
        "--users",
        2,
        "--snr-db",
        20,
        "--payload",
        "16qam",
        "--frames",
        60,
    )
    assert max(found["uplink_ber"], found["downlink_ber"]) < 0.02
    assert found["downlink_sum_rate"] > 0.85 * found["perfect_sum_rate"]
    # The lead of 0.24 s, less what the base station lags behind its radio.
    assert 0 < found["age_s"] < 0.4
    assert found["age_s"] == pytest.approx(0.02 * found["age_frames"])


@pytest.mark.realtime
def test_run_and_user_exchange_data(folder):
    text = (ROOT / "examples/virtual.toml").read_text()
    schedule, feedback = free_ports(2)
    (folder / "link.toml").write_text(
        f"{text}\n[network]\nschedule = {schedule}\nfeedback = [{feedback}]\n"
    )
    with started("user", "link.toml", "--payload", "qpsk") as user:
        station = cli_json("run", "link.toml", "--calibrate", "--payload", "qpsk", "--seconds", 3)
        heard = interrupt(user)
    assert min(station["uplink_data_frames"], heard["downlink_data_frames"]) > 40
    assert max(station["uplink_ber"], heard["downlink_ber"]) < 0.01
