"""Volatilities and one day's curves, as people save them."""

import io

import numpy as np
import pandas as pd
import pytest

import rfrate
from rfrate import Bond, DataWarning, ReadError, read_holdings, read_volatilities

pytestmark = pytest.mark.filterwarnings("ignore:.*as no term of")

TODAY = "2024-12-31"
FLAT = rfrate.YieldCurve.from_quotes({0.5: 4, 5: 4, 30: 4}, units="percent")


QUOTES = pd.DataFrame({"expiry": [0.5, 5], "tenor": [2.0, 2.0], "volatility": [0.00987, 0.0095]})


@pytest.mark.parametrize(
    ("text", "units"),
    [
        ("expiry,tenor,volatility (bp)\n6M,2Y,98.7\n5Y,2Y,95", None),
        ("expiry, tenor, volatility\n0.5, 2, 0.00987\n5, 2, 0.0095", None),
        ("expiry,2Y,5Y\n6Mo,98.7,\n5Yr,95,", "bp"),
        ("Normal volatilities in bp\n;2Y;5Y\n6M;98,7;-\n5Y;95;-", None),
        ("Tenor / Expiry,6M,5Y\n2Y,0.987%,0.95%", None),
        (
            '[{"Expiry":"6M","Tenor":2,"Vol":"98.7bp"},{"Expiry":5,"Tenor":2,"Vol":"95bp"}]',
            None,
        ),
    ],
)
def test_volatilities_come_as_decimals(text, units):
    found = read_volatilities(io.StringIO(text), units=units)
    pd.testing.assert_frame_equal(found.reset_index(drop=True), QUOTES)


def test_volatilities_of_another_kind_are_told_apart():
    smile = "Lognormal swaption volatilities\nExpiry,Tenor,-50bps,ATM\n1Y,2Y,27.1,25.0"
    with pytest.warns(DataWarning, match="black volatilities in percent"):
        quotes = read_volatilities(io.StringIO(smile))
    assert quotes["volatility"].item() == 0.25
    with pytest.raises(rfrate.SettingError, match="volatility='black'"):
        rfrate.calibrate_to_market(rfrate.HullWhite(curve=FLAT), quotes)
    for text, message in {
        "tenor,flat vols\n1,0.21": "caps",
        "Cap volatilities\nexpiry,3M,6M\n1Y,0.2,0.2": "caps",
        "expiry,tenor,vol\n1Y,2Y,": "no volatility",
        "expiry,2Y\n1Y,0.01\n12M,0.02": "a second quote",
    }.items():
        with pytest.raises(ReadError, match=message):
            read_volatilities(io.StringIO(text))


def test_each_list_is_found_on_its_own_sheet(tmp_path):
    with pd.ExcelWriter(tmp_path / "desk.xlsx") as file:
        pd.DataFrame({"maturity": [2], "coupon": [0.04]}).to_excel(
            file, sheet_name="Bonds", index=False
        )
        QUOTES.to_excel(file, sheet_name="Swaptions", startrow=2)
    assert read_volatilities(tmp_path / "desk.xlsx")["volatility"].tolist() == [0.00987, 0.0095]
    assert read_holdings(tmp_path / "desk.xlsx", sheet="Bonds").price(FLAT) == pytest.approx(100)


@pytest.mark.parametrize("head", ["OISDiscountFactors", "discounts", "DF"])
def test_discount_factors_are_no_yields(head):
    rows = "".join(f"{years},{1.02 ** (-2 * years)}\n" for years in (0, 1, 2, 3, 5))
    table = rfrate.read_curve(io.StringIO(f"Tenor,{head}\n{rows}"))
    assert table.attrs["quotes"] == "discount-factor"
    for units in None, "percent":
        assert Bond(5, 0.04).price(
            rfrate.YieldCurve.from_quotes(table, units=units)
        ) == pytest.approx(100)
    with pytest.warns(DataWarning, match="look like discount factors"):
        rfrate.read_curve(io.StringIO(f"Tenor,OIS\n{rows}"))


def test_a_curve_by_maturity_date_is_no_history():
    text = "date,zero_rate\n2025-12-31,4\n2029-12-31,4.2\n2074-12-31,4.4"
    for read in rfrate.read_rates, rfrate.read_curve:
        with pytest.raises(ReadError, match="as_of="):
            read(io.StringIO(text))
    curve = rfrate.YieldCurve.from_quotes(
        rfrate.read_curve(io.StringIO(text), as_of=TODAY, units="percent")
    )
    assert curve.date == pd.Timestamp(TODAY)
    assert curve.discount(1826 / 365) == pytest.approx(np.exp(-0.042 * 1826 / 365))


def test_maturities_may_have_a_row_of_their_own():
    text = "date,A Curncy,B Curncy\nmaturity,0.25,4.99\n2024-12-30,4.2,4.1\n2024-12-31,4.3,4.2"
    table = rfrate.read_curve(io.StringIO(text), units="percent")
    assert rfrate.YieldCurve.from_quotes(table).maturities.tolist() == [0.25, 4.99]


def test_a_parquet_file_is_a_table_that_keeps_its_units(tmp_path):
    rates = rfrate.load_tbill()
    rates.to_frame().to_parquet(tmp_path / "rates.parquet")
    found = rfrate.read_rates(tmp_path / "rates.parquet")
    pd.testing.assert_series_equal(
        found, rates, check_freq=False, check_index_type=False, check_names=False
    )
    assert found.attrs["units"] == "percent"
