"""A model of two methods, with and without a trend, against OLS and no change.

Give it a file of daily Treasury yields. Without one it uses the built-in quarterly series, whose
steps are too long to show much of a policy cycle.
"""

import sys
from functools import partial

import rfrate
from rfrate import GARCH, DampedTrend, Parameter, StudentT


class Reverting(rfrate.RfRate):
    parameters = (
        Parameter("level"),
        Parameter("speed", positive=True),
        Parameter("sigma", positive=True),
    )

    def drift(self, r, t, p):
        return p.speed * (p.level - r)

    def diffusion(self, r, t, p):
        return p.sigma


if len(sys.argv) > 1:
    rates, schedule = rfrate.read_rates(sys.argv[1], "3 Mo"), {"window": 1000, "step": 60}
else:
    rates, schedule = rfrate.load_tbill(), {"window": 80, "horizon": 4, "step": 12}

noise = {"volatility": GARCH(), "shocks": StudentT()}
models = {
    "With a trend": partial(Reverting, trend=DampedTrend(), **noise),
    "Without": partial(Reverting, **noise),
}
print(rfrate.backtest(rates, models, seed=1, **schedule))
