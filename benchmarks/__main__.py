"""Runs the benchmark, and writes its figures into docs/benchmarks.md."""

import argparse
import sys

from benchmarks.checks import faults
from benchmarks.figures import Figures
from benchmarks.plot import draw
from benchmarks.problems import ROOT
from benchmarks.report import report, write_into
from benchmarks.sections import SECTIONS, Benchmark


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "sections", nargs="*", metavar="SECTION", help=f"of {', '.join(SECTIONS)}; default: all"
    )
    parser.add_argument("--seed", type=int, default=1, help="for the seeded problems (default: 1)")
    parser.add_argument(
        "--quick", action="store_true", help="tiny limits, to check the benchmark; leaves docs/"
    )
    parser.add_argument("--report-only", action="store_true", help="write the page from the saved results")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"no section {', '.join(sorted(unknown))}; there are {', '.join(SECTIONS)}")

    folder = ROOT / "build" / ("benchmarks-quick" if arguments.quick else "benchmarks")
    benchmark = Benchmark(folder, arguments.seed, 0.02 if arguments.quick else 1)
    for section in [] if arguments.report_only else arguments.sections or SECTIONS:
        benchmark.run(section)

    figures = Figures(benchmark)
    text = report(figures)
    print(text)
    draw(figures, (folder if arguments.quick else ROOT / "docs" / "images") / "benchmarks.png")
    if not arguments.quick:
        write_into(ROOT / "docs" / "benchmarks.md", text)
    if found := faults(figures):
        sys.exit("\n".join(["The figures cannot be trusted:", *found]))


main()
