"""Backtest a short rate that reverts to a longer one, in several countries, and to pure noise."""

import argparse
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import rfrate
from annexes.markdown import print_table
from examples.toward_target import TowardTarget
from rfrate import Parameter, Vasicek


class WithFactor(rfrate.RfRate):
    """Vasicek, with another series added to its drift."""

    parameters = (*Vasicek.parameters, Parameter("loading"))
    exogenous = ("factor",)

    def drift(self, r, t, p):
        return p.alpha - p.beta * r + p.loading * p.factor

    def diffusion(self, r, t, p):
        return p.sigma


def scores(pair, window=1000, step=20, horizon=40):
    rates, target = (pair.dropna()[name] for name in pair)
    models = {"Target": TowardTarget, "Trend": partial(Vasicek, trend=rfrate.DampedTrend())}
    options = {"window": window, "step": step, "horizon": horizon, "seed": 1}
    result = rfrate.backtest(rates, models, exog={"target": target}, **options)
    ratios = result.table["rmse_ratio"].map("{:.3f}".format)
    return {
        "Origins": str(result.forecasts["origin"].nunique()),
        "Toward the target": ratios["Target"],
        "Its 95% band": f"{result.table.loc['Target', 'coverage']:.1%}",
        "Vasicek with a trend": ratios["Trend"],
        "OLS": ratios["OLS"],
    }


def with_noise(rates):
    shocks = np.random.default_rng(1).standard_normal(len(rates))
    runs = {"Without": (Vasicek, None)}
    for name, values in {"White noise": shocks, "A random walk": 0.05 * shocks.cumsum()}.items():
        runs[name] = WithFactor, {"factor": pd.Series(values, rates.index)}
    found = {}
    for name, (cls, exog) in runs.items():
        result = rfrate.backtest(rates, {name: cls}, exog=exog, window=1000, seed=1)
        found[name] = f"{result.table.loc[name, 'rmse_ratio']:.3f}"
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of the files that the README names")
    folder = parser.parse_args().data
    warnings.simplefilter("ignore", rfrate.RfRateWarning)
    treasury, euro, fama_bliss = (
        rfrate.read_curve(folder / f"{name}_yields.csv", units="percent")
        for name in ("treasury_par", "euro_aaa_zero", "fama_bliss_zero")
    )
    japan = rfrate.read_curve(folder / "downloads" / "mof_jgb_en.csv")
    overnight = rfrate.read_rates(folder / "downloads" / "ecb_estr.csv")
    rows = {
        "Treasury `1 Mo` on `3 Mo`": scores(treasury[["1 Mo", "3 Mo"]]),
        "Treasury `3 Mo` on `6 Mo`": scores(treasury[["3 Mo", "6 Mo"]]),
        "Treasury `6 Mo` on `1 Yr`": scores(treasury[["6 Mo", "1 Yr"]]),
        "Euro area, 3 months on 6": scores(euro.iloc[:, :2]),
        "€STR on that 3-month yield": scores(
            pd.concat([overnight, euro["3M"]], axis=1, sort=True), 500
        ),
        "Japan, 1 year on 2": scores(japan.iloc[:, :2], 500),
        "Fama-Bliss, 1 month on 3": scores(fama_bliss.iloc[:, :2], 120, 2, 2),
    }
    print_table("RMSE over that of no change", pd.DataFrame(rows).T, "Rates")
    noise = {f"`{name}`": with_noise(treasury[name].dropna()) for name in ("3 Mo", "10 Yr")}
    print_table("A series that says nothing", pd.DataFrame(noise).T, "Treasury")


if __name__ == "__main__":
    main()
