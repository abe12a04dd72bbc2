"""The default density of a two-method subclass, against the exact density of the same model."""

import argparse
import warnings

import pandas as pd

import rfrate
from annexes.markdown import print_table
from tests.dynamics.known_densities import MODELS, exact

NAMES = "CIR", "3/2", "Exponential Vasicek", "Hyperbolic"
DENSITIES = "lamperti", "shoji-ozaki"
LONG_STEPS = (10, 2, 2), (2, 0.4, 0.4), (3, 2, 0.8), (3, 2, 1.5)  # κ is 2, and a step a quarter


def gaps(cls, rates, density=None, **options):
    """The gap in the maximum, and the widest in an estimate, in standard errors."""
    true = exact(cls)(rates, **options).fit(rfrate.MaximumLikelihood())
    fit = cls(rates, **options).fit(rfrate.MaximumLikelihood(density))
    errors = ((fit.params - true.params) / true.table["std"]).abs().max()
    return f"{abs(fit.log_likelihood - true.log_likelihood):.3f}; {errors:.3f}"


def forecasts(rates):
    models = {name: (rfrate.CEV, rfrate.Bayes(density=name)) for name in DENSITIES}
    table = rfrate.backtest(rates.dropna(), models, window=1000, step=100, seed=1).table
    scores = {"RMSE": ("rmse_ratio", "{:.4f}"), "95% band": ("coverage", "{:.1%}")}
    return {
        f"{title}, {name}": form.format(table.loc[name, column])
        for title, (column, form) in scores.items()
        for name in DENSITIES
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("treasury", help="the Treasury's daily par yields")
    parser.add_argument("fama_bliss", help="the Fama-Bliss yields of Diebold and Li")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", rfrate.RfRateWarning)
    yields = rfrate.read_curve(arguments.treasury, units="percent")
    series = {
        "`load_tbill()`": rfrate.load_tbill(),
        "Fama-Bliss `1M`": rfrate.read_rates(arguments.fama_bliss, column="1M"),
        "Treasury `3 Mo`, to 2007": yields["3 Mo"][:"2007"].dropna(),
        "Treasury `1 Yr`": yields["1 Yr"].dropna(),
        "Treasury `10 Yr`": yields["10 Yr"].dropna(),
        "The same in decimals": yields["10 Yr"].dropna() / 100,
    }
    quarterly = {"dt": 0.25, "units": "percent"}
    paths = [
        exact(cls)(n_paths=1, seed=1, **quarterly).simulate(params, 5, 600)[0]
        for cls, params in zip(MODELS, LONG_STEPS, strict=True)
    ]
    for density in DENSITIES:
        rows = {
            name: [gaps(cls, rates, density, units=units) for cls in MODELS]
            for (name, rates), units in zip(
                series.items(), ["percent"] * 5 + ["decimal"], strict=True
            )
        }
        rows["Simulated, κΔ = 0.5"] = [
            gaps(cls, path, density, **quarterly) for cls, path in zip(MODELS, paths, strict=True)
        ]
        print_table(density, pd.DataFrame(rows, NAMES).T, "Rates")
    rows = {f"`{name}`": forecasts(yields[name]) for name in ("6 Mo", "1 Yr", "2 Yr", "10 Yr")}
    print_table("Forecasts", pd.DataFrame(rows).T, "Treasury")


if __name__ == "__main__":
    main()
