"""Write random bonds, floaters and swaps to a file of holdings, and hold it against QuantLib."""

import argparse
import io
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import QuantLib as ql

import rfrate

CURVE = rfrate.YieldCurve({0.25: 5.0, 1: 4.6, 3: 4.0, 10: 4.4, 40: 4.8}, units="percent")
COUNTS = {
    "act/act": lambda: ql.ActualActual(ql.ActualActual.ISMA),
    "30/360": lambda: ql.Thirty360(ql.Thirty360.BondBasis),
    "30/360 US": lambda: ql.Thirty360(ql.Thirty360.USA),
    "30E/360": lambda: ql.Thirty360(ql.Thirty360.European),
    "act/360": ql.Actual360,
    "act/365": ql.Actual365Fixed,
}
HEADS = {
    "type": "Type",
    "start": "Effective Date",
    "issue": "Issue Date",
    "maturity": "Maturity Date",
    "coupon": "Coupon (%)",
    "strike": "Fixed Rate (%)",
    "margin": "Margin (bp)",
    "fixing": "Last Fixing (%)",
    "frequency": "Frequency",
    "day_count": "Day Count",
    "float_frequency": "Floating Frequency",
    "float_day_count": "Floating Day Count",
    "side": "Pay/Receive",
    "notional": "Notional",
}
Row = dict[str, Any]


def random_rows(today: pd.Timestamp, count: int, rng: np.random.Generator) -> Iterator[Row]:
    """A third of each kind. Half began lately, so that a short first period is often running."""

    def pick(choices: Any) -> Any:
        return list(choices)[rng.integers(len(choices))]

    for kind in np.resize(["Bond", "FRN", "Swap"], count).tolist():
        days_ago = rng.integers(0, pick([120, 3000]))
        if kind == "Swap" and rng.random() < 0.3:
            days_ago = -rng.integers(1, 2000)
        start = today - pd.Timedelta(days=days_ago)
        maturity = max(start, today) + pd.Timedelta(days=rng.integers(20, 30 * 365))
        if rng.random() < 0.2:
            maturity += pd.offsets.MonthEnd(0)
        row = {"type": kind, "maturity": maturity, "start" if kind == "Swap" else "issue": start}
        row |= {"frequency": pick([1, 2, 4, 12]), "day_count": pick(COUNTS)}
        row["notional"] = pick([1, 1, -1]) * 1000 * int(rng.integers(1, 1000))
        rate, fixing = rng.uniform(1, 7, 2).round(3)
        if kind != "Bond" and start <= today:
            row["fixing"] = fixing
        if kind == "Swap":
            row |= {"strike": rate, "side": pick(["Pay", "Receive"])}
            row |= {"float_frequency": pick([1, 2, 4, 12]), "float_day_count": pick(COUNTS)}
        else:
            row |= {"coupon": rate} if kind == "Bond" else {"margin": rng.integers(0, 200)}
        yield row


def quantlib_value(row: Row, today: pd.Timestamp, is_own_clock: bool) -> float:
    """Per 100, with the years to a day counted as rfrate does, or else as days over 365.25."""
    now = ql.Settings.instance().evaluationDate = ql.Date.from_date(today)
    start, end = (ql.Date.from_date(x) for x in (row.get("start") or row["issue"], row["maturity"]))
    fixed, count = _schedule(start, end, row["frequency"]), COUNTS[row["day_count"]]()
    floating = _schedule(start, end, row.get("float_frequency", row["frequency"]))
    days = sorted({now, *(day for day in (*fixed, *floating) if day > now)})
    serials = np.array([day.serialNumber() for day in days])
    years = (serials - serials[0]) / 365.25
    if is_own_clock:
        regular = [day.serialNumber() for day in _schedule(now - 800, end, row["frequency"])]
        periods = np.interp(serials, regular, np.arange(len(regular)))
        years = (periods - periods[0]) / row["frequency"]
    factors = CURVE.discount(years).tolist()
    curve = ql.YieldTermStructureHandle(ql.DiscountCurve(days, factors, ql.Actual365Fixed()))
    if row["type"] == "Bond":
        bond = ql.FixedRateBond(0, 100, fixed, [row["coupon"] / 100], count, ql.Unadjusted)
        return ql.CashFlows.npv(bond.cashflows(), curve, False)
    float_count = COUNTS[row.get("float_day_count", row["day_count"])]()
    leg = _floating_leg(row, floating, float_count, curve)
    if row["type"] == "FRN":
        return ql.CashFlows.npv([*leg, ql.Redemption(100, end)], curve, False)
    swap = ql.Swap(ql.FixedRateLeg(fixed, count, [100], [row["strike"] / 100], ql.Unadjusted), leg)
    swap.setPricingEngine(ql.DiscountingSwapEngine(curve, False))
    return swap.NPV() if row["side"] == "Pay" else -swap.NPV()


def compare(today: pd.Timestamp, count: int, seed: int) -> pd.DataFrame:
    """The rows, each with its gaps per 100 to QuantLib on both clocks."""
    rows = list(random_rows(today, count, np.random.default_rng(seed)))
    table = pd.DataFrame(rows)
    text = table.rename(columns=HEADS).to_csv(index=False)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*taken to have paid a short first coupon")  # it has
        book = rfrate.read_holdings(io.StringIO(text), today)
    table["ours"] = 100 * book.table(CURVE)["value"].to_numpy() / table["notional"]
    with ql.SavedSettings():
        for name, is_own_clock in {"gap": True, "gap by days": False}.items():
            table[name] = table["ours"] - [quantlib_value(x, today, is_own_clock) for x in rows]
    return table.assign(settlement=today)


def _schedule(start: ql.Date, end: ql.Date, frequency: int) -> ql.Schedule:
    usual = ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward
    return ql.Schedule(start, end, ql.Period(frequency), *usual, ql.Date.isEndOfMonth(end))


def _floating_leg(row: Row, dates: ql.Schedule, count: ql.DayCounter, curve: Any) -> list[Any]:
    """The running coupon at its fixing, and the later ones as QuantLib forecasts them."""
    now, margin = curve.referenceDate(), row.get("margin", 0) / 1e4
    usual = 0, ql.USDCurrency(), ql.NullCalendar(), ql.Unadjusted, False, ql.Actual360(), curve
    index = ql.IborIndex("index", dates.tenor(), *usual)
    # The index earns the curve's interest over each period, and the margin accrues by `count`.
    forecast = ql.IborLeg([100], dates, index, ql.Actual360(), ql.Unadjusted, [0])
    margins = ql.FixedRateLeg(dates, count, [100], [margin], ql.Unadjusted)
    fixed = ql.FixedRateLeg(dates, count, [100], [row.get("fixing", 0) / 100], ql.Unadjusted)
    coupons = zip(forecast, fixed, dates, strict=False)
    return [*(later if start > now else known for later, known, start in coupons), *margins]


def main() -> None:
    """Print the largest gaps of each kind, and the row with the largest of all."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=5000, help="The number of instruments.")
    count = parser.parse_args().count
    days = pd.to_datetime(["2024-02-29", "2024-12-31", "2025-03-17", "2025-07-11", "2025-10-30"])
    table = pd.concat(compare(day, count // len(days), seed) for seed, day in enumerate(days))
    for name in "gap", "gap by days":
        gaps = table[name].abs().groupby(table["type"].to_numpy())
        print(f"\n{name}")
        print(gaps.agg(rows="count", median="median", most="max", over=lambda x: sum(x > 0.01)))
        print(table.iloc[table[name].abs().argmax()].dropna().to_string())


if __name__ == "__main__":
    main()
