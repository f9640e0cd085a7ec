"""Measures speed and memory, and prints the tables of docs/speed.md."""

import argparse
from pathlib import Path

from array_speed import arrays, beside_rivals
from flowgraph_speed import combining, latency, long_run, receiver
from kernel_speed import angles, estimates, memory, threads
from signal_speed import signals


def main() -> None:
    plain = (
        long_run,
        beside_rivals,
        estimates,
        angles,
        threads,
        memory,
        receiver,
        combining,
        signals,
        latency,
    )
    parts = {part.__name__: part for part in plain} | {"arrays": lambda: arrays(options.city)}
    parser = argparse.ArgumentParser(prog="benchmarks/run speed", description=__doc__)
    parser.add_argument("city", nargs="?", type=Path, help="a city's ray file: see README.md")
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    options: argparse.Namespace = parser.parse_args()
    for name in options.only:
        parts[name]()


if __name__ == "__main__":
    main()
