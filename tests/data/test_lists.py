"""Holdings, volatilities and one day's curves, as people save them."""

import io

import numpy as np
import pandas as pd
import pytest

import rfrate
from rfrate import Bond, DataWarning, ReadError, read_holdings, read_volatilities

pytestmark = pytest.mark.filterwarnings("ignore:.*as no term of")

TODAY = "2024-12-31"
FLAT = rfrate.YieldCurve.from_quotes({0.5: 4, 5: 4, 30: 4}, units="percent")


def book(text, settlement=TODAY, **options):
    return read_holdings(io.StringIO(text), settlement, **options)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("maturity,coupon rate,quantity\n2,4.0,10\n5,4.0,10", 2000),
        ("maturity,coupon (%),par value\n2,4.0,500000\n5,4.0,250000", 750_000),
        ("maturity;coupon;quantity\n2;0,04;4.300\n5;0,04;1.500", 580_000),
        ('maturity,coupon,quantity\n2,0.04,"4,300"', 430_000),
        ("maturity;coupon;par\n2;4,0;1.000.000\n5;4;500.000", 1_500_000),
        ("A fund,,\n\nmaturity, coupon, quantity\n2, 4%, 10\nTotal,,10\nSource: us", 1000),
        ('maturity,coupon\n31/12/2029,0.04\n"Dec 31, 2026",0.04\n31-Dec-54,0.04', 300),
        ("maturity,coupon,face,price\n2029-12-31,0.04,1000000,99.5", 995_000),
        ("maturity,coupon,face,price\n2029-12-31,0.04,1000,995", 995),
        ("Mat. Date\tCpn\tNominal (€ million)\tPrice\n20291231\t4 1/2\t2\t99-16+", 1_990_312.5),
        ("maturity|coupon|notional|dirty price\n2029-09-30|4|(1000)|101", -1010),
        ("maturity,coupon,quantity,price,market value\n2029-12-31,4,5000,99,$4950", 4950),
        ("Maturity,Coupon,Par Value\n(years),(%),(000s)\n2,4,3", 3000),
        ("name,type,maturity,coupon,par\nA,Corporate,2,4,100\nB,Cash,-,0,25", 125),
    ],
)
def test_a_book_has_the_value_that_its_owner_means(text, value):
    assert book(text).price(FLAT) == pytest.approx(value)


def test_the_settlement_is_the_files_own_date_unless_one_is_given():
    for text in (
        "As of 13/11/2024\nmaturity,coupon\n01/02/2030,4%",
        "As Of Date,maturity,coupon\n13/11/2024,01/02/2030,4%",
    ):
        assert book(text, None).holdings[0][0] == Bond.from_dates("2024-11-13", "2030-02-01", 0.04)
    with pytest.raises(ReadError, match="Give settlement="):
        book("maturity,coupon\n2030-02-01,4%", None)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("maturity,cr,quantity\n2,4.0,10", "no coupon, and the column 'cr' is unknown"),
        ("maturity,coupon,held\n2,4.0,10", "no quantity or par amount"),
        ("type,tenor,strike,leg\nswap,5,4%,rec", "no payer"),
        ("maturity,coupon\n01/02/2030,4%\n01/03/2031,4%", "is ambiguous"),
        ("maturity,coupon\n2030,4%", "is not a day"),
        ("maturity,coupon,par\n2,4%,1,500,000\n3,4%,1", "more cells than there are heads"),
        ("maturity,coupon,coupon\n2,4%,5%", "the coupon twice"),
        ("maturity,coupon,par,shares\n2,4%,20000,3", "and they differ"),
        ("name,maturity,coupon\nTIPS 2030,2030-01-15,1%", "index-linked: 1 row"),
        ("tmatdt,coupon\n2030-01-15,1%", "columns="),
    ],
)
def test_what_is_unclear_is_refused(text, message):
    with pytest.raises(ReadError, match=message):
        book(text)


def test_columns_names_the_heads_that_are_not_known():
    text, names = "tmatdt,cr,x\n2029-12-31,4,7", {"tmatdt": "maturity", "cr": "coupon", "x": None}
    assert book(text, columns=names).price(FLAT) == pytest.approx(100)
    with pytest.raises(ReadError, match="no column 'y'"):
        book(text, columns=names | {"y": "price"})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("maturity,coupon\n2,\n5,0.04", "row 2 has no coupon"),
        ("maturity,coupon,accrued\n2030-02-15,4%,3.5", "other accrued interest"),
        ("maturity,coupon,par,price,market value\n2,4%,5,99,4950", "in thousands"),
        ("maturity,coupon,ccy\n2,4%,USD\n3,4%,EUR", "EUR, USD"),
    ],
)
def test_what_may_be_misread_draws_a_warning(text, message):
    with pytest.warns(DataWarning, match=message):
        book(text)


def test_rows_that_cannot_be_valued_are_left_out_with_their_count_and_amount():
    rows = "Bill,2,,100\nIndex-linked,5,1,250\nMBS,9,3,50\nNote,2024-06-30,4,7"
    with pytest.warns(DataWarning, match="left out 3 of 4 rows, with an amount of 307"):
        found = book(f"type,maturity,coupon,par\n{rows}", skip_unsupported=True)
    assert found.holdings == ((Bond(2), 1.0),)


def test_a_banks_book_keeps_each_term():
    text = "Name,Type,Notional,Coupon,Maturity,Freq,Day Count,Call Date,Call Price,P/R,Fixing"
    text += """
    a,FRN,"3,000",0.15%,04/30/2027,Q,Actual/360,,,,4.5%
    b,Callable,"4,000",5.00%,06/15/2032,2,30/360 US,06/15/2027,101,,
    c,Swap,"8,000",3.80%,03/20/2030,1,ACT/360,,,Receive,5%"""
    bond, count = Bond.from_dates(TODAY, "2032-06-15", 0.05, "30/360 US"), {"day_count": "act/360"}
    assert book(text).holdings == (
        (rfrate.FloatingRateNote.from_dates(TODAY, "2027-04-30", 0.0015, 0.045, **count), 30),
        (rfrate.CallableBond(bond, {"2027-06-15": 101}), 40),
        (
            rfrate.Swap.from_dates(TODAY, "2030-03-20", 0.038, False, 0.05, notional=8000, **count),
            1,
        ),
    )


def test_the_feds_holdings(shared_data):
    with pytest.warns(DataWarning):
        found = read_holdings(shared_data / "books" / "soma_holdings.csv", skip_unsupported=True)
    table = pd.read_csv(shared_data / "books" / "soma_holdings.csv")
    kept = table[~table["Security Type"].isin(["TIPS", "CMBS"])]
    assert [each.face * size for each, size in found.holdings] == pytest.approx(
        list(kept["Par Value"])
    )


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


def test_a_book_of_another_day_than_its_settlement_or_its_curve_draws_a_warning():
    text = "As of,Maturity,Coupon (%),Par\n2022-02-16,2030-05-15,4,1000\n"
    with pytest.warns(DataWarning, match="dated 2022-02-16, but is valued on 2024-12-31") as caught:
        read_holdings(io.StringIO(text), TODAY)
    assert caught[0].filename == __file__
    with pytest.raises(ReadError, match=r"matured: 1 row.*--until 2022-02-16"):
        read_holdings(io.StringIO(text + "2022-02-16,2023-05-15,4,1000\n"), TODAY)
    quotes = pd.Series({1: 4.0, 10: 4.0}, name=pd.Timestamp(TODAY))
    book, curve = read_holdings(io.StringIO(text)), rfrate.YieldCurve(quotes, units="percent")
    for source in (curve, rfrate.HoLee(curve=curve).engine({"sigma": 0.01})):
        with pytest.warns(DataWarning, match="settle on 2022-02-16, but the prices are of 2024"):
            book.price(source)


def test_warnings_that_are_merged_point_at_the_caller():
    text = "Type,Maturity,Margin,Par\nFRN,2030-05-15,10bp,1000\nFRN,2031-04-15,10bp,1000\n"
    with pytest.warns(DataWarning, match="There is 1 more like it") as caught:
        read_holdings(io.StringIO(text), TODAY)
    assert caught[0].filename == __file__
