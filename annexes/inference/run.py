"""How often each test rejects a true restriction, and how often the interval for κ holds it."""

import argparse
import warnings

import numpy as np
import pandas as pd

import rfrate
from annexes.markdown import print_table
from rfrate import CEV, CIR, MaximumLikelihood, QuasiMaximumLikelihood, Vasicek

MONTHLY = {"dt": 1 / 12, "units": "percent"}
DAILY = {"dt": 1 / 252, "units": "percent"}
TRUE = {"kappa": 0.5, "theta": 5.0, "sigma": 0.5}
SPEEDS = 0, 0.15, 1, 3


def rejections(rates, steps):
    """Whether each 5% test rejects γ = ½."""
    held = {"gamma": 0.5}
    fits = {
        "free": CEV(rates, **steps).fit(MaximumLikelihood()),
        "held": CEV(rates, fixed=held, **steps).fit(MaximumLikelihood()),
    }
    robust = CEV(rates, **steps).fit(QuasiMaximumLikelihood())
    p_values = {
        "Likelihood ratio": rfrate.compare(fits, against="free").loc["held", "p_value"],
        "Wald": fits["free"].test(held)["p_value"],
        "Wald, quasi-maximum likelihood": robust.test(held)["p_value"],
    }
    return pd.Series(p_values) < 0.05


def euler_paths(shocks, dt, kappa, sigma, gamma):
    """Paths from 5% that revert to it, one for each row of `shocks`."""
    paths = np.full((len(shocks), shocks.shape[1] + 1), 5.0)
    for step, shock in enumerate(shocks.T):
        r = paths[:, step]
        moved = r + kappa * (5 - r) * dt + sigma * r**gamma * dt**0.5 * shock
        paths[:, step + 1] = np.abs(moved) if gamma else moved
    return paths


def size_of_tests(count, rng):
    heavy = rng.standard_t(5, (count, 600)) / (5 / 3) ** 0.5
    months = CIR(n_paths=count, seed=rng, **MONTHLY).simulate(TRUE, 5, 600)
    days = CIR(n_paths=count, seed=rng, **DAILY).simulate(TRUE, 5, 2520)
    samples = {
        "10 years of days": (days, DAILY),
        "50 years of months": (months, MONTHLY),
        "The months, with Student's t": (euler_paths(heavy, 1 / 12, 0.5, 0.5, 0.5), MONTHLY),
    }
    shares = {
        name: pd.DataFrame([rejections(rates, steps) for rates in paths]).mean()
        for name, (paths, steps) in samples.items()
    }
    return pd.DataFrame(shares)


def interval(cls, kappa, paths):
    found = pd.DataFrame([cls(r, **DAILY).fit(MaximumLikelihood()).mean_reversion() for r in paths])
    holds = ((found["lower"] <= kappa) & (kappa <= found["upper"])).mean()
    rejects = (found["p_value"] < 0.05).mean()
    return f"{holds:.1%}; {found['estimate'].median():.2f}; {rejects:.1%}"


def coverage(count, rng):
    shape, rows = (count, 1260), {}
    for name, cls, sigma, gamma, shocks in [
        ("Vasicek", Vasicek, 1.0, 0, rng.standard_normal(shape)),
        ("CIR", CIR, 0.3, 0.5, rng.standard_normal(shape)),
        ("Vasicek, on Student's t", Vasicek, 1.0, 0, rng.standard_t(5, shape) / (5 / 3) ** 0.5),
    ]:
        rows[name] = {
            f"κ = {kappa}": interval(cls, kappa, euler_paths(shocks, 1 / 252, kappa, sigma, gamma))
            for kappa in SPEEDS
        }
    return pd.DataFrame(rows).T


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=1000)
    count = parser.parse_args().samples
    warnings.simplefilter("ignore", rfrate.RfRateWarning)
    sizes = size_of_tests(count, np.random.default_rng(1))
    print_table("Rejections of γ = ½", sizes.map("{:.1%}".format), "Test")
    title = "Coverage; median estimate; rejections of a unit root"
    print_table(title, coverage(count, np.random.default_rng(2)), "Model")


if __name__ == "__main__":
    main()
