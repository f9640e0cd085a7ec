"""Runs the link on virtual USRPs, and measures self-calibration. Give it an idle machine."""

import argparse
import time
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks as stock
from gnuradio import gr

from gr_ccm import Array, Estimator, blocks, radio, sim
from gr_ccm.calibration import from_traffic
from gr_ccm.evaluation import nmse_db
from gr_ccm.evaluation.loopback_settings import UPLINK_HZ, LoopbackSettings
from gr_ccm.evaluation.virtual_loopback import run_virtual_loopback
from measuring import print_table

PARTS = ("profiles", "links", "messages", "traffic")
PORT, MESSAGES, SPACING_M = 5569, 200, 0.075


def link_row(
    name: str, antennas: int, snr_db: float, users: int, frames: int, **options: Any
) -> list[str]:
    settings = LoopbackSettings(Array.ula(antennas, SPACING_M), users, frames, snr_db)
    found = run_virtual_loopback(settings, ideal_air=False, **options).figures
    cells = [name]
    for side, lost in (("uplink", "invalid"), ("downlink", "invalid_downlink")):
        if lost not in found:
            return [*cells, "", ""]
        cells.append(f"{found[f'{side}_nmse_db']:.1f} ({found[f'unimpaired_{side}_nmse_db']:.1f})")
        cells.append(f"{1 - found[lost] / frames / users:.1%}")
    return cells


def print_links(title: str, rows: list[list[str]]) -> None:
    print_table(
        f"{title}: NMSE in dB (with noise alone)",
        ("", "uplink", "valid", "downlink", "valid"),
        rows,
    )


def messages() -> None:
    graph, heard = gr.top_block(), stock.message_debug()
    delays_s: list[float] = []
    sender, receiver = radio.message_sender(PORT), radio.message_receiver(PORT)
    gate = gr.basic_block("gate", None, None)
    gate.message_port_register_out(pmt.intern("out"))
    graph.msg_connect(gate, "out", sender, "in")
    graph.msg_connect(receiver, "out", heard, "store")

    def send() -> bool:
        time.sleep(0.01 if delays_s else 0.5)
        before, sent_s = heard.num_messages(), time.monotonic()
        gate.message_port_pub(pmt.intern("out"), pmt.PMT_T)
        while heard.num_messages() == before and time.monotonic() < sent_s + 1:
            time.sleep(1e-4)
        delays_s.append(time.monotonic() - sent_s)
        return len(delays_s) == MESSAGES

    blocks.run_flowgraph(graph, send)
    print_table(
        "Messages on this machine, in ms",
        ("half", "nine in ten"),
        [[f"{1e3 * x:.1f}" for x in np.quantile(delays_s, [0.5, 0.9])]],
    )


def traffic_row(path: Path) -> list[str]:
    """The chains are learnt from the first 50 users, and tried on the others."""
    rng, data = np.random.default_rng(0), dict(np.load(path))
    array = Array(data["positions"])
    waves = array.steering(np.degrees(data["ray_az"]), UPLINK_HZ, 90 - np.degrees(data["ray_zen"]))
    rays = sim.noise(rng, (100, 4, waves.shape[1]), 1) * np.sqrt(data["ray_power"])[:, None]
    channels = (rays @ waves).reshape(2, 200, -1)
    traffic, heard = channels + sim.noise(rng, channels.shape, 0.1)
    gains = np.exp(2j * np.pi * rng.random(len(array))) * 10 ** rng.uniform(
        -0.075, 0.075, len(array)
    )
    learnt, estimator = from_traffic(traffic * gains, array, UPLINK_HZ), Estimator(array, UPLINK_HZ)
    perfect, raw, left = (
        nmse_db(estimator.estimate(heard * errors, 0.1).channel / errors, channels[1])
        for errors in (1, gains, gains / learnt.gains)
    )
    return [
        path.stem,
        f"{raw - perfect:.2f}",
        f"{left - perfect:.2f}",
        f"{learnt.uncertainty_deg:.1f}°",
    ]


def measured(path: Path) -> None:
    data, rng, errors = np.load(path), np.random.default_rng(0), []
    raw, truth, array = (
        data["h"] * data["chain_gain"][:, None],
        data["azimuth_true_deg"],
        Array(data["positions"]),
    )
    for _ in range(20):
        known = np.where(rng.permutation(len(truth)) < 3, truth, np.nan)
        gains = from_traffic(raw, array, 2.61e9, azimuth_deg=known).gains
        found = Estimator(array, 2.61e9).estimate_wideband(raw / gains[:, None])
        errors.append(np.median(abs(found.azimuth_deg - truth)))
    print_table(
        "Raw KU Leuven CSI: the median error, over 20 choices of three known angles",
        ("best", "median", "worst"),
        [[f"{error:.1f}°" for error in np.quantile(errors, [0, 0.5, 1])]],
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="benchmarks/run radio", description=__doc__)
    parser.add_argument("--data", type=Path, help="the outside data: see CONTRIBUTING.md")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    options = parser.parse_args()
    if "profiles" in options.only:
        print_links(
            "4 antennas at 20 dB",
            [link_row(name, 4, 20, 1, 100, profile=name) for name in radio.PROFILES],
        )
    if "links" in options.only:
        rows = [
            link_row("calibrated", 8, 20, 1, 400),
            link_row("self-calibrated", 8, 20, 1, 400, self_calibrate=True),
            link_row("three users, live scheduling", 8, 20, 3, 400),
        ]
        print_links("8 antennas at 20 dB", rows)
    if "messages" in options.only:
        messages()
    if "traffic" in options.only and options.data:
        paths = [
            path
            for kind in ("ula32", "upa8x8")
            for path in sorted(options.data.glob(f"tr38901/*_{kind}.npz"))
        ]
        print_table(
            "Loss to perfect chains, in dB",
            ("", "uncalibrated", "learnt", "uncertainty"),
            list(map(traffic_row, paths)),
        )
        measured(options.data / "measured/kuleuven_ula8.npz")


if __name__ == "__main__":
    main()
