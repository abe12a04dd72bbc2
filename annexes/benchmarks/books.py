"""A book of dated bonds: prices, key rates and the six shocks, beside QuantLib and at ten times."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import rfrate
from annexes.benchmarks.timing import Row, peak_bytes, seconds
from rfrate import Bond, Portfolio, YieldCurve

COUNT = 3000


def books(yields: pd.DataFrame) -> Iterator[Row]:
    """The bonds are made beforehand on both sides, and afresh for each timing."""
    curve, shocks = YieldCurve.from_quotes(yields), rfrate.basel_shocks()

    def ours(bonds: list[Bond]) -> Any:
        book = Portfolio(bonds)
        return book.table(curve), book.key_rate_durations(curve), book.stress(curve, shocks)

    def timed(count: int) -> float:
        return min(seconds(partial(ours, _bonds(curve, count))) for _ in range(3))

    theirs = _quantlib(curve, shocks)
    assert np.allclose(theirs(), ours(_bonds(curve, COUNT))[2]["value"], rtol=2e-3)
    turns = [(timed(COUNT), seconds(theirs)) for _ in range(5)]
    once, peer = map(min, zip(*turns, strict=True))
    work = f"{COUNT:,} dated bonds: prices, key rates and six shocks"
    yield Row(work, "QuantLib", once, peer, 5)
    row = partial(Row, "Ten times the bonds", "once", target=12, at_most=True)
    yield row(timed(10 * COUNT), once)
    yield row(
        *(peak_bytes(partial(ours, _bonds(curve, n))) for n in (10 * COUNT, COUNT)), unit="MB"
    )


def _terms(curve: YieldCurve, count: int) -> Iterator[tuple[pd.Timestamp, float]]:
    rng = np.random.default_rng(0)
    maturities = curve.date + pd.to_timedelta(rng.integers(30, 30 * 365, count), "D")
    return zip(maturities, rng.uniform(0.01, 0.06, count), strict=True)


def _bonds(curve: YieldCurve, count: int) -> list[Bond]:
    return [Bond.from_dates(curve.date, *terms) for terms in _terms(curve, count)]


def _quantlib(curve: YieldCurve, shocks: dict[str, Any]) -> Any:
    """A function that gives QuantLib's value in each shock, after the prices and key rates."""
    import QuantLib as ql

    today, basis = ql.Date.from_date(curve.date), ql.Actual36525()
    ql.Settings.instance().evaluationDate = today
    days = np.unique(np.rint(365.25 * np.r_[0:31:0.25, curve.maturities])).astype(int)
    years, dates = days / 365.25, [today + int(day) for day in days]
    handle = ql.RelinkableYieldTermStructureHandle()
    engine, bonds = ql.DiscountingBondEngine(handle), []
    usual = ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, True
    for maturity, coupon in _terms(curve, COUNT):
        schedule = ql.Schedule(today - 200, ql.Date.from_date(maturity), ql.Period("6M"), *usual)
        bonds.append(
            ql.FixedRateBond(0, 100, schedule, [coupon], ql.ActualActual(ql.ActualActual.ISMA))
        )
        bonds[-1].setPricingEngine(engine)

    def value(shift: Any) -> float:
        factors = curve.discount(years) * np.exp(-shift * years)
        handle.linkTo(ql.DiscountCurve(dates, factors.tolist(), basis))
        return sum(bond.NPV() for bond in bonds)

    def work() -> list[float]:
        value(0.0)
        for key in 1e-4 * np.eye(len(curve.maturities)):  # one side only, which favours QuantLib
            value(np.interp(years, curve.maturities, key))
        return [value(shock(years)) for shock in shocks.values()]

    return work
