"""A three-month rate that reverts to the six-month yield, against OLS, no change and a trend.

Run it on the Treasury's file of daily par yields: python toward_target.py daily-treasury-rates.csv
"""

import sys
from functools import partial

import rfrate
from rfrate import Parameter


class TowardTarget(rfrate.RfRate):
    """dr = speed·(target − premium − r) dt + σ dW."""

    parameters = (
        Parameter("speed", positive=True),
        Parameter("premium"),
        Parameter("sigma", positive=True),
    )
    exogenous = ("target",)

    def drift(self, r, t, p):
        return p.speed * (p.target - p.premium - r)

    def diffusion(self, r, t, p):
        return p.sigma


if __name__ == "__main__":
    source = sys.argv[1] if len(sys.argv) > 1 else "daily-treasury-rates.csv"
    yields = rfrate.read_curve(source, units="percent")[["3 Mo", "6 Mo"]].dropna()
    rates, exog = yields["3 Mo"], {"target": yields["6 Mo"]}

    fit = TowardTarget(rates, exog=exog, seed=1).fit()
    print(fit.summary())
    print(fit.forecast(40, exog={"target": exog["target"].iloc[-1] - 1}))  # a point lower at once

    models = {
        "Toward the target": TowardTarget,
        "Vasicek with a trend": partial(rfrate.Vasicek, trend=rfrate.DampedTrend()),
    }
    window = min(1000, len(rates) // 2)
    print(rfrate.backtest(rates, models, exog=exog, window=window, step=60, seed=1))
