"""Fit every model by every estimator to awkward spells of real rates, and judge each forecast."""

import argparse
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd

import rfrate
from rfrate.core.progress import track

HORIZON = 40
MODELS = [
    rfrate.Merton,
    rfrate.Vasicek,
    rfrate.CIR,
    rfrate.MOU,
    rfrate.CEV,
    rfrate.RendlemanBartter,
    rfrate.HoLee,
    rfrate.HullWhite,
    rfrate.BlackKarasinski,
]
ESTIMATORS = {
    "Bayes": rfrate.Bayes(),
    "ML": rfrate.MaximumLikelihood(),
    "QML": rfrate.QuasiMaximumLikelihood(),
    "LS": rfrate.LeastSquares(),
    "Moments": rfrate.MethodOfMoments(),
    "G": rfrate.MSECalibration("G"),
    "M": rfrate.MSECalibration("M"),
    "Gibbs": rfrate.Gibbs(),
    "Metropolis": rfrate.Metropolis(),
    "Filter": rfrate.ParticleFilter(),
}
MARKS = {"plausible": "·", "doubted": "d", "warned": "W", "refused": "R", "silent": "**!**"}


class Cell(NamedTuple):
    """One of `MARKS`, and what the library said."""

    outcome: str
    messages: list[str]


def windows(yields: pd.DataFrame, sofr: pd.Series) -> dict[str, pd.Series]:
    """Rates that lift off from zero, trend, sit at zero, wander, and spike or stand still."""
    spans = [
        ("3 Mo", 2021, 2022),
        ("3 Mo", 2022, 2023),
        ("3 Mo", 2012, 2014),
        ("10 Yr", 2005, 2010),
    ]
    found = {
        f"{label}, {first} to {last}": yields[label][str(first) : str(last)].dropna()
        for label, first, last in spans
    }
    return found | {"SOFR": sofr}


def is_plausible(forecast: rfrate.Forecast, rates: pd.Series) -> bool:
    """Whether the last step's mean and band are on the scale of the window's own moves."""
    spans = rates.rolling(HORIZON + 1)
    largest, last = (spans.max() - spans.min()).max(), rates.iloc[-1]
    mean, lower, upper = forecast.to_frame().iloc[-1]
    return (
        abs(mean - last) <= 1.5 * largest
        and max(upper - last, last - lower) <= 3 * largest
        and upper - lower >= rates.diff().abs().iloc[-250:].mean()
    )


def judge(cls: type, estimator: rfrate.Estimator, rates: pd.Series, n_paths: int = 1000) -> Cell:
    """Fit and forecast. Any error but the library's own is a fault, and is not caught."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", rfrate.RfRateWarning)
        warnings.simplefilter("error", RuntimeWarning)
        try:
            fit = cls(rates, n_paths, seed=1).fit(estimator)
            forecast, table = fit.forecast(HORIZON), fit.table
        except rfrate.RfRateError as error:
            return Cell("refused", [str(error)])
    messages = [str(each.message) for each in caught if each.category is not rfrate.DataWarning]
    if fit.converged and is_plausible(forecast, rates) and np.isfinite(table).all(axis=None):
        return Cell("doubted" if messages else "plausible", messages)
    return Cell("warned" if messages else "silent", messages)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("treasury", help="daily Treasury par yields from 2005 to 2023")
    parser.add_argument("sofr", help="daily SOFR that covers September 2019")
    parser.add_argument("--only", nargs="+", choices=ESTIMATORS, default=ESTIMATORS)
    parser.add_argument("--messages", action="store_true", help="list what each cell said")
    arguments = parser.parse_args()
    spells = windows(rfrate.read_curve(arguments.treasury), rfrate.read_rates(arguments.sofr))
    for title, rates in spells.items():
        pairs = [(cls, name) for cls in MODELS for name in arguments.only]
        cells = {
            (cls, name): judge(cls, ESTIMATORS[name], rates)
            for cls, name in track(pairs, len(pairs), title)
        }
        print(
            f"\n| {title} | {' | '.join(arguments.only)} |\n|{'---|' * (len(arguments.only) + 1)}"
        )
        for cls in MODELS:
            marks = (MARKS[cells[cls, name].outcome] for name in arguments.only)
            print(f"| {cls.__name__} | {' | '.join(marks)} |", flush=True)
        for (cls, name), cell in cells.items() if arguments.messages else ():
            for message in cell.messages:
                print(f"- {cls.__name__}, {name}, {cell.outcome}: {message}")


if __name__ == "__main__":
    main()
