"""Rerun Diebold and Li's forecasts, then the same test after 2000. Print Markdown tables."""

import argparse
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import rfrate
from rfrate import CurveFit, DieboldLi, DynamicNelsonSiegel, MultiVasicek
from rfrate.curves.yield_table import YieldTable
from rfrate.plots.style import MUTED, label_dates, new_axes

HORIZONS = (1, 6, 12)
MATURITIES = ["3M", "1Y", "3Y", "5Y", "10Y"]
ZERO_YIELDS = {"units": "percent", "quotes": "zero"}
# Root mean square errors in percent, by months ahead, at those maturities.
PUBLISHED = {
    "Nelson-Siegel": {
        1: [0.176, 0.236, 0.279, 0.292, 0.260],
        6: [0.517, 0.669, 0.750, 0.777, 0.721],
        12: [0.739, 0.841, 0.918, 0.978, 0.981],
    },
    "No change": {
        1: [0.179, 0.241, 0.279, 0.276, 0.254],
        6: [0.605, 0.779, 0.879, 0.861, 0.758],
        12: [1.019, 1.197, 1.237, 1.191, 1.052],
    },
}


def no_change(past):
    return pd.DataFrame([past.iloc[-1]] * HORIZONS[-1])


def two_steps(past):
    fit = DynamicNelsonSiegel(past, **ZERO_YIELDS).fit(DieboldLi(since="1985-01-01"))
    return fit.expected_yields(HORIZONS[-1])


def refitted_yearly(cls):
    """The mean of `forecast`, on estimates that are renewed each January and factors each month."""
    fits = {}

    def predict(past):
        model = cls(past, n_paths=4000, seed=1, **ZERO_YIELDS)
        if (year := past.index[-1].year) not in fits:
            fits[year] = model.fit()
        fit = CurveFit(model, fits[year].params, estimator=fits[year].estimator)
        return fit.forecast(HORIZONS[-1]).mean

    return predict


def forecast_errors(yields, predict, first_target):
    """By months ahead, a table of actual less forecast yields for each target month."""
    first = yields.index.searchsorted(pd.Timestamp(first_target))
    origins = range(first - HORIZONS[-1], len(yields) - 1)
    expected = {at: predict(yields.iloc[: at + 1])[MATURITIES].to_numpy() for at in origins}
    actual = yields[MATURITIES].iloc[first:]
    return {
        h: actual - np.array([expected[at - h][h - 1] for at in range(first, len(yields))])
        for h in HORIZONS
    }


def rmse(errors):
    """As the paper has it, from the mean and the sample standard deviation."""
    return np.hypot(errors.mean(), errors.std()).to_numpy()


def replicate(fama_bliss):
    """The 30 figures, arranged as `PUBLISHED` is."""
    yields = fama_bliss.drop(columns="1M")
    return {
        name: {h: rmse(found) for h, found in forecast_errors(yields, predict, "1994").items()}
        for name, predict in zip(PUBLISHED, (two_steps, no_change), strict=True)
    }


def print_table(heads, rows):
    heads = [*heads, *MATURITIES]
    print(f"\n| {' | '.join(heads)} |\n|{'---|' * len(heads)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def study_paper(fama_bliss):
    rows, gaps = [], []
    for name, by_horizon in replicate(fama_bliss).items():
        for h, measured in by_horizon.items():
            pairs = list(zip(PUBLISHED[name][h], measured, strict=True))
            rows.append([name, h, *(f"{theirs:.3f} / {ours:.3f}" for theirs, ours in pairs)])
            gaps += [abs(theirs - ours) for theirs, ours in pairs]
    print_table(["Published / measured", "Months"], rows)
    print(f"\nThe largest difference is {max(gaps):.4f}.")
    fit = DynamicNelsonSiegel(fama_bliss.drop(columns="1M").loc["1972":], **ZERO_YIELDS).fit()
    print(f"Log-likelihood {fit.log_likelihood:.2f}, decay {fit.params['decay'] / 12:.4f} a month")


def study_later_years(treasury, figure):
    quotes = treasury.loc[:, "3 Mo":"10 Yr"].dropna()
    quotes = quotes.groupby(quotes.index.to_period("M")).tail(1).iloc[:-1]  # whole months only
    table = YieldTable.of(quotes, units="percent", quotes="par")
    labels = [label.replace(" Mo", "M").replace(" Yr", "Y") for label in table.labels]
    yields = pd.DataFrame(table.zero_yields, table.index, labels)
    predictors = {
        "Nelson-Siegel, two steps": two_steps,
        "Nelson-Siegel, Kalman filter": refitted_yearly(DynamicNelsonSiegel),
        "Three Vasicek factors": refitted_yearly(MultiVasicek),
    }
    baseline, rows, ax = forecast_errors(yields, no_change, "2001"), [], new_axes()
    for name, predict in predictors.items():
        errors = forecast_errors(yields, predict, "2001")
        for h in HORIZONS:
            rows.append([name, h, *(f"{x:.2f}" for x in rmse(errors[h]) / rmse(baseline[h]))])
        ax.plot((baseline[12] ** 2 - errors[12] ** 2).mean(axis=1).cumsum(), label=name)
    rows += [
        ["No change, in percent", h, *map("{:.3f}".format, rmse(baseline[h]))] for h in HORIZONS
    ]
    print_table(["RMSE over that of no change", "Months"], rows)

    ax.axhline(0, color=MUTED, linewidth=0.8)
    ax.set_title("Squared error saved against no change, 12 months ahead", loc="left")
    ax.set_ylabel("Running total (%²), mean of five maturities")
    ax.legend(frameon=False, fontsize="small")
    label_dates(ax)
    plt.savefig(figure, dpi=90)
    print(f"\nFactors | RMSE in bp, {len(yields)} months to {yields.index[-1]:%Y-%m}")
    for count in (1, 2, 3, 4):
        print(f"{count} | {100 * MultiVasicek(yields, count, **ZERO_YIELDS).fit().rmse:.1f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fama_bliss", help="month-end Fama-Bliss zero yields, 1970 to 2000")
    parser.add_argument("treasury", help="the Treasury's daily par yields, from 1990")
    parser.add_argument("--figure", default=Path(__file__).with_name("after_2000.png"))
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", rfrate.FitWarning)
    warnings.simplefilter("default", rfrate.ConvergenceWarning)
    study_paper(rfrate.read_curve(arguments.fama_bliss, units="percent"))
    study_later_years(rfrate.read_curve(arguments.treasury, units="percent"), arguments.figure)


if __name__ == "__main__":
    main()
