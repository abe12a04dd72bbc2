"""Measure rfrate beside its peers, and print a Markdown table."""

import argparse
import contextlib
import io
import platform
import warnings
from importlib.metadata import version

import rfrate
from annexes.benchmarks import speed
from annexes.benchmarks.books import books
from annexes.benchmarks.curve_models import curve_models
from annexes.benchmarks.curves import curves
from annexes.benchmarks.growth import growth
from annexes.benchmarks.options import options
from annexes.benchmarks.reading import reading
from annexes.benchmarks.samplers import samplers
from annexes.benchmarks.scenarios import scenarios
from annexes.benchmarks.subclass import subclass
from annexes.benchmarks.volatility import volatility
from annexes.benchmarks.whole_curve import whole_curve
from rfrate.core.threads import thread_count

GROUPS = {
    group.__name__: group
    for group in (
        speed.calibration,
        speed.likelihood,
        subclass,
        speed.simulation,
        speed.gibbs,
        samplers,
        volatility,
        options,
        books,
        curves,
        curve_models,
        scenarios,
        reading,
        speed.backtests,
        speed.start_up,
        growth,
        whole_curve,
    )
}
PACKAGES = (
    "numpy",
    "scipy",
    "pandas",
    "pymle-diffusion",
    "pyesg",
    "QuantLib",
    "emcee",
    "arch",
    "nss-engine",
    "statsforecast",
)


def main() -> None:
    parser = argparse.ArgumentParser("python -m annexes.benchmarks", description=__doc__)
    parser.add_argument("treasury", nargs="?", default="treasury:1990-2025", help="par yields")
    parser.add_argument("--only", nargs="+", choices=GROUPS, default=GROUPS)
    arguments = parser.parse_args()
    yields = rfrate.read_curve(arguments.treasury, units="percent")
    versions = ", ".join(f"{name} {version(name)}" for name in PACKAGES)
    print(f"{thread_count()} threads, Python {platform.python_version()}, {versions}\n")
    print("| Work | Against | Ours | Theirs | Ratio | Target |\n|---|---|---|---|---|---|")
    warnings.simplefilter("ignore")
    for name in arguments.only:
        with contextlib.redirect_stdout(io.StringIO()):  # pymle prints as it works
            rows = list(GROUPS[name](yields))
        print(*rows, sep="\n", flush=True)


if __name__ == "__main__":
    main()
