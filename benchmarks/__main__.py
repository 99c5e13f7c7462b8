"""Run all benchmarks, or the ones named."""

import argparse
import platform
import tempfile
from importlib import import_module
from pathlib import Path

from benchmarks.measure import cores, step_time

SECTIONS = {
    "release": "release",
    "search": "codes.search",
    "baseline": "baseline",
    "codes": "codes.constructions",
    "bisection": "codes.bisection",
    "streams": "link.streams",
    "patterns": "link.patterns",
    "real-links": "link.real_links",
    "stream-speed": "link.speed",
    "packets": "link.packets",
    "devices": "link.devices",
    "pool": "dna.pool",
    "dna": "dna.density",
    "field": "dna.field",
    "archives": "dna.archives",
    "effort": "dna.effort",
    "scaling": "dna.scaling",
    "beam": "dna.beam",
    "cluster": "dna.cluster",
    "repair": "repair.sketches",
    "folders": "repair.folders",
    "losses": "repair.losses",
    "windows": "windows",
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    parser.add_argument(
        "--reads", type=Path, help="folder with the real reads (docs/benchmarks.md)"
    )
    parser.add_argument("--pairs", type=Path, help="folder with the wheels of the real file pairs")
    parser.add_argument("--dt4dds", type=Path, help="the Python of an environment with dt4dds")
    parser.add_argument("--radio-link", type=Path, help="the program that is the radio link")
    parser.add_argument("--trials", type=int, default=10, help="trials for each DNA channel")
    parser.add_argument("--rows", default="", help="only the channels whose names match this")
    parser.add_argument("--baseline", default="b408458", help="the commit to compare the search to")
    options = parser.parse_args()
    if unknown := set(options.sections) - set(SECTIONS):
        parser.error(f"no such section: {', '.join(unknown)}")

    print(f"{platform.machine()}, {cores()} cores, one step = {step_time() * 1e9:.2f} ns")
    for section in options.sections or SECTIONS:
        module = import_module(f"benchmarks.{SECTIONS[section]}")
        print(f"\n{module.__doc__}", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            module.main(options, Path(folder))


if __name__ == "__main__":
    main()
