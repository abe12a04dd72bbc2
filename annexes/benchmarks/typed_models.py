"""Models typed as a user would. As a script, it times each line of its input, with any release."""

import sys
import time
import warnings

import pandas as pd

import rfrate
from rfrate import Parameter


class TypedVasicek(rfrate.RfRate):
    parameters = (
        Parameter("alpha"),
        Parameter("beta", positive=True),
        Parameter("sigma", positive=True),
    )

    def drift(self, r, t, p):
        return p.alpha - p.beta * r

    def diffusion(self, r, t, p):
        return p.sigma


class TypedCEV(TypedVasicek):
    parameters = (*TypedVasicek.parameters, Parameter("gamma", lower=0, upper=3))
    positive_rates = True

    def diffusion(self, r, t, p):
        return p.sigma * r**p.gamma


class TowardTarget(TypedVasicek):
    exogenous = ("target",)

    def drift(self, r, t, p):
        return p.alpha + p.beta * (p.target - r)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    yields = pd.read_csv(sys.argv[1], index_col=0, parse_dates=True).dropna()
    names = globals() | {"rates": yields["10 Yr"], "target": yields["7 Yr"]}
    for line in sys.stdin:
        start = time.perf_counter()
        eval(line, names)
        print(time.perf_counter() - start, flush=True)
