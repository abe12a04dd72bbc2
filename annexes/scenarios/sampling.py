"""What Sobol and antithetic sampling gain, what they cost, and how often the tests then fail."""

import argparse
import warnings
from functools import partial

import numpy as np
import pandas as pd

import rfrate
from annexes.benchmarks.timing import side_by_side
from annexes.scenarios.run import hull_white, show, sources

SAMPLINGS = ("random", "antithetic", "sobol")
N_PATHS = 1024


def gains(name, source, options, years, seeds):
    """The last deflator's root mean square error, and each sampling's gain and time."""
    draw = partial(rfrate.scenarios, source, years, n_paths=N_PATHS, **options)
    errors = []
    for sampling in SAMPLINGS:
        sets = (draw(1, [], seed=seed, sampling=sampling) for seed in range(seeds))
        last = pd.DataFrame(each.martingale_test().iloc[-1] for each in sets)
        errors.append(np.sqrt(((last["simulated"] / last["price"] - 1) ** 2).mean()))
    # Random scenarios come in batches of 1,000, so that 1,024 would take two.
    plain, sobol = side_by_side(
        partial(draw, n_paths=1000), partial(draw, sampling="sobol"), rounds=2
    )
    ratios = (f"{errors[0] / error:.1f}" for error in errors[1:])
    return name, years, f"{errors[0]:.1%}", *ratios, f"{sobol / plain:.2f}"


def alarms(curve, sampling, seeds):
    def failed(test, error, count):
        draw = partial(rfrate.scenarios, hull_white(curve, error), 30, 1, n_paths=N_PATHS)
        tables = (test(draw(seed=seed, sampling=sampling)) for seed in range(count))
        return f"{sum(not table['passed'].all() for table in tables)} of {count}"

    prices, volatilities = rfrate.Scenarios.martingale_test, rfrate.Scenarios.swaption_test
    right = failed(prices, 0, 4 * seeds), failed(volatilities, 0, seeds)
    return sampling, *right, failed(prices, 2e-4, seeds // 4)


def main():
    parser = argparse.ArgumentParser("python -m annexes.scenarios.sampling", description=__doc__)
    parser.add_argument("treasury", nargs="?", default="treasury:1990-2025", help="par yields")
    parser.add_argument("--seeds", type=int, default=100)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", rfrate.RfRateWarning)
    yields = rfrate.read_curve(arguments.treasury, units="percent")[:"2025-07-11"]
    curve, seeds = rfrate.YieldCurve.from_quotes(yields), arguments.seeds
    entered = sources(yields, curve)
    names = "Hull-White", "Black-Karasinski", "Three Vasicek factors"
    rows = (gains(name, *entered[name], years, seeds) for name in names for years in (30, 60))
    show(
        ["Source", "Years", "Random's error", "Antithetic's gain", "Sobol's gain", "Its time"], rows
    )
    header = ["Sampling", "Martingale test fails", "Swaption test fails", "2 bp of drift is found"]
    show(header, (alarms(curve, sampling, seeds) for sampling in SAMPLINGS))


if __name__ == "__main__":
    main()
