"""Curve models by the Kalman filter: beside nss-engine, and on ten times the dates."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from annexes.benchmarks.timing import Row, peak_bytes, side_by_side
from rfrate import DynamicNelsonSiegel, MultiVasicek, read_curve
from rfrate.curves.yield_table import YieldTable
from rfrate.data.maturities import maturity_in_years

FAMA_BLISS = Path(__file__).parents[3] / "shared" / "data" / "fama_bliss_zero_yields.csv"
ZERO_YIELDS = {"units": "percent", "quotes": "zero"}
PUBLISHED_MAXIMUM = 3181.30


def curve_models(yields: pd.DataFrame) -> Iterator[Row]:
    table = YieldTable.of(yields.loc[:, "3 Mo":"10 Yr"].dropna(), units="percent")
    daily = pd.DataFrame(table.zero_yields, table.index, table.labels)
    if FAMA_BLISS.is_file():
        monthly = read_curve(FAMA_BLISS, units="percent").drop(columns="1M").loc["1972":]
        yield _beside_nss_engine("Fama-Bliss", monthly, PUBLISHED_MAXIMUM)
    else:
        yield _beside_nss_engine("month-end Treasury", daily.resample("ME").last(), -np.inf)

    def fit(cls: type, count: int) -> object:
        return cls(daily.iloc[-count:], seed=1, **ZERO_YIELDS).fit().forecast(10)

    for cls in (DynamicNelsonSiegel, MultiVasicek):
        pair = partial(fit, cls, len(daily)), partial(fit, cls, len(daily) // 10)
        row = partial(Row, f"Ten times the dates: {cls.__name__}", "once", target=12, at_most=True)
        yield row(*side_by_side(*pair, rounds=1))
        yield row(*map(peak_bytes, pair), unit="MB")


def _beside_nss_engine(name: str, monthly: pd.DataFrame, maximum: float) -> Row:
    from nss_engine.statespace import fit_dns

    found = {}

    def ours() -> None:
        found["ours"] = DynamicNelsonSiegel(monthly, **ZERO_YIELDS).fit().log_likelihood

    def theirs() -> None:
        found["theirs"] = fit_dns(monthly.rename(columns=maturity_in_years)).loglik

    times = side_by_side(ours, theirs, rounds=2)
    assert found["ours"] > max(found["theirs"], maximum) - 0.1
    work = f"Dynamic Nelson-Siegel, {name}, log-likelihood {found['ours']:.2f}"
    return Row(work, "nss-engine", *times, 10)
