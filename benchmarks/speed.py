"""Measures speed and memory, and prints the tables of docs/speed.md."""

import argparse

from flowgraph_speed import combining, latency, long_run, receiver
from kernel_speed import angles, estimates, sizes, threads

PARTS = {
    part.__name__: part
    for part in (long_run, estimates, angles, threads, sizes, receiver, combining, latency)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="benchmarks/run speed", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    for name in parser.parse_args().only:
        PARTS[name]()
