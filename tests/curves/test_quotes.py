"""Quotes of every kind, as discount factors."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate

import rfrate
from rfrate import HullWhite, PricingError, YieldCurve
from rfrate.curves.quotes import Quotes
from rfrate.curves.yield_table import YieldTable
from tests.pricing.market import MATURITIES, PAR_YIELDS, largest_gap, made_up_curve

TIMES = np.linspace(0, 40, 161)
PERIODS = {"annual": 1, "semiannual": 2, "quarterly": 4, "monthly": 12}
CONVENTIONS = [
    *(("zero", compounding) for compounding in ("continuous", "simple", *PERIODS)),
    *(("par", compounding) for compounding in ("continuous", *PERIODS)),
]


def written_out(curve, years, kind, compounding):
    """The quote in percent, from the curve's discount factors alone."""
    discount = curve.discount(years)
    if kind == "par" and compounding == "continuous":
        knots = MATURITIES[years > MATURITIES]
        return 100 * (1 - discount) / integrate.quad(curve.discount, 0, years, points=knots)[0]
    if compounding == "continuous":
        return -100 * np.log(discount) / years
    periods = PERIODS.get(compounding, 1 / years)
    if kind == "zero":
        return 100 * periods * (discount ** (-1 / periods / years) - 1)
    paid = np.arange(years, 1e-9, -1 / periods)
    return 100 * (1 - discount) / (np.minimum(paid, 1 / periods) @ curve.discount(paid))


@pytest.mark.parametrize("shape", PAR_YIELDS)
@pytest.mark.parametrize(("kind", "compounding"), CONVENTIONS)
def test_one_curve_in_any_convention_has_the_same_discount_factors(shape, kind, compounding):
    curve = made_up_curve(shape)
    quotes = {years: written_out(curve, years, kind, compounding) for years in MATURITIES}
    again = YieldCurve.from_quotes(quotes, kind, "percent", compounding)
    assert largest_gap(again.discount(TIMES), curve.discount(TIMES)) < 1e-12
    zeros = 100 * -np.log(curve.discount(MATURITIES)) / MATURITIES
    quoted = Quotes(kind, compounding, "percent").from_zero(MATURITIES, zeros)
    np.testing.assert_allclose(quoted, list(quotes.values()), atol=1e-10)


@pytest.mark.parametrize(
    "days",
    [
        {"4 Wk": 28, "8 Wk": 56, "17 Wk": 119, "52 Wk": 364},
        {"1 Mo": 28, "2 Mo": 56, "3 Mo": 91, "4 Mo": 119, "6 Mo": 182, "1 Yr": 364},
        {"ON": 1, "30D": 30, "90D": 90, "365D": 365},
        {0.25: 91.25, "0.5": 182.5, 1: 365},
    ],
)
def test_bill_discounts_are_on_face_value_and_360_days(days):
    lives = np.array(list(days.values()))
    prices = made_up_curve("inverted").discount(lives / 365)
    discounts = pd.Series((1 - prices) * 360 / lives, list(days))
    curve = YieldCurve.from_quotes(discounts, "discount", "decimal")
    assert largest_gap(curve.discount(lives / 365), prices) < 1e-14


def test_a_files_bills_are_read_as_discounts(tmp_path):
    text = "observation_date,DTB4WK,DTB3,DTB6,DTB1YR\n2023-07-03,5.12,5.21,5.26,5.13\n"
    (tmp_path / "bills.csv").write_text(text)
    bills = rfrate.read_curve(tmp_path / "bills.csv", units="percent")
    for curve in (YieldCurve.from_quotes(bills.iloc[0]), HullWhite(curve=bills).curve):
        zeros = curve.zero_rate(np.array([28, 91, 182, 364]) / 365)
        np.testing.assert_allclose(zeros, [5.201, 5.317, 5.405, 5.341], atol=6e-4)


@pytest.mark.parametrize("kind", ["par", "zero"])
def test_bills_beside_other_yields_are_each_read_as_what_they_are(kind):
    table = pd.DataFrame([[5.0, 4.9, 4.5, 4.2]], columns=["3 Mo", "1 Yr", "2 Yr", "10 Yr"])
    kinds = dict(zip(table, ["discount", "discount", kind, kind], strict=True))
    table.attrs = {"units": "percent", "column_quotes": kinds}
    checked = YieldTable.of(table)
    curve = YieldCurve.from_quotes(checked.to_frame())
    days = np.array([91, 364])
    assert largest_gap(curve.discount(days / 365), 1 - days * [0.05, 0.049] / 360) < 1e-14
    quoted = curve.par_yield if kind == "par" else curve.zero_rate
    np.testing.assert_allclose(quoted([2, 10]), [4.5, 4.2], atol=1e-10)
    back = checked.quotes.from_zero(checked.maturities, checked.zero_yields)
    np.testing.assert_allclose(back, table, atol=1e-10)


def test_an_argument_overrules_the_record_and_par_is_the_last_resort():
    row = pd.Series({1: 4.0})
    assert Quotes.of(row) == Quotes("par", "semiannual", None, assumed=True)
    row.attrs = {"quotes": "zero", "compounding": "annual", "units": "percent"}
    assert Quotes.of(row) == Quotes("zero", "annual", "percent")
    assert Quotes.of(row, compounding="simple").compounding == "simple"
    assert Quotes.of(row, quotes="par") == Quotes("par", "semiannual", "percent")
    assert YieldCurve.from_quotes(row).discount(1) == pytest.approx(1 / 1.04)


def test_many_curves_with_holes_are_converted_as_each_would_be_alone():
    rng = np.random.default_rng(0)
    short, long = rng.uniform([-1, 1], [12, 8], (1500, 2)).T[..., None]
    yields = long + (short - long) * np.exp(-MATURITIES / 3)
    yields += rng.normal(0, 0.08, yields.shape)
    yields[rng.random(yields.shape) < 0.01] = yields[7] = np.nan
    quotes = Quotes.of(units="percent")
    discounts = quotes.discount(MATURITIES, yields.reshape(3, 500, -1), TIMES).reshape(1500, -1)
    for row in range(0, 1500, 30):
        alone = YieldCurve.from_quotes(pd.Series(yields[row], MATURITIES), units="percent")
        assert largest_gap(discounts[row], alone.discount(TIMES)) < 1e-11
    assert np.isnan(discounts[7]).all()
    back = quotes.from_zero(MATURITIES, quotes.to_zero(MATURITIES, yields))
    np.testing.assert_allclose(back, yields, atol=1e-10)


@pytest.mark.parametrize("kind", ["par", "zero"])
def test_quotes_at_and_near_zero_give_no_zero_rate_below_it(kind):
    rng, years = np.random.default_rng(0), np.linspace(0, 3, 601)
    for _ in range(60):
        rates = [*rng.choice([0, 0, 0.01, 0.02, 0.08], 4), 0.3, 2]
        quotes = pd.Series(rates, [1 / 12, 0.25, 0.5, 1, 2, 10])
        assert YieldCurve.from_quotes(quotes, kind, "percent").zero_rate(years).min() >= 0


def test_the_treasurys_quotes_of_zero_give_no_zero_rate_below_it(treasury):
    days, years = treasury[(treasury == 0).any(axis=1)], np.linspace(0, 3, 3001)
    curves = [YieldCurve.from_quotes(row, units="percent") for _, row in days.iterrows()]
    assert len(curves) > 100
    assert min(curve.zero_rate(years).min() for curve in curves) >= 0


def test_a_table_is_put_in_order_and_nothing_is_dropped():
    columns = {"10 Yr": [4, 3, None], "Date": ["2024-01-03", "2024-01-02", "2024-01-04"]}
    table = YieldTable.of(pd.DataFrame(columns | {"3 Mo": ["5", None, None]}), units="percent")
    np.testing.assert_array_equal(table.values, [[np.nan, 3], [5, 4], [np.nan, np.nan]])
    assert list(table.labels) == ["3 Mo", "10 Yr"]
    assert table.latest().dates[0] == pd.Timestamp("2024-01-03")


DAYS = pd.to_datetime(["2024-01-02", "2024-01-03"])


@pytest.mark.parametrize(
    ("yields", "options", "message"),
    [
        ({1: 4}, {"quotes": "spot"}, "Unknown quotes 'spot'"),
        ({1: 4}, {"compounding": "continuous"}, "quotes='zero'"),
        ({1: 4}, {"quotes": "par", "compounding": "simple"}, "how often they pay"),
        ({1: 4}, {"quotes": "discount", "compounding": "annual"}, "not compounded"),
        ({1: 4, 2: 4}, {"quotes": "discount"}, "at 2 years is no discount"),
        ({1: 120}, {"quotes": "discount"}, "loses more than everything"),
        (pd.DataFrame({1: [4, 5]}), {}, "2 rows and no dates"),
        (pd.DataFrame({1: [4, 5]}, DAYS[[0, 0]]), {}, "2024-01-02 appears more than once"),
        (pd.DataFrame({1: [4, "n/a"]}, DAYS), {}, "at 1 on 2024-01-03 is 'n/a'"),
        (pd.DataFrame({1: [4, 5], "spread": [0, 1]}, DAYS), {}, "'spread' is not a maturity"),
    ],
)
def test_quotes_that_make_no_sense_are_refused(yields, options, message):
    with pytest.raises(rfrate.RfRateError, match=message):
        YieldCurve.from_quotes(yields, units="percent", **options)


def test_a_model_takes_its_days_curve_whatever_else_the_table_holds():
    columns = {"1 Yr": ["ND", 3, 4], "12 Mo": [2, None, None], "Unnamed: 3": np.nan, "2 Yr": np.nan}
    curve = HullWhite(curve=pd.DataFrame(columns, DAYS[[0, 1, 1]]), units="percent").curve
    assert (curve.par_yield(1), curve.skipped) == (pytest.approx(4), ("2 Yr",))


def test_an_impossible_curve_in_a_table_is_named_by_its_date():
    table = YieldTable.of(pd.DataFrame({1: 1, 10: 1, 11: [1, 40]}, DAYS), units="percent")
    with pytest.raises(PricingError, match=r"of 2024-01-03 is impossible.* at 11 years"):
        _ = table.zero_yields
