"""Holdings as people save them."""

import io

import pandas as pd
import pytest

import rfrate
from rfrate import Bond, DataWarning, ReadError, read_holdings
from tests.books.lists import FLAT, TODAY, book

pytestmark = pytest.mark.filterwarnings("ignore:.*as no term of")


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


def test_a_book_of_another_day_than_its_settlement_or_its_curve_draws_a_warning():
    text = "As of,Maturity,Coupon (%),Par\n2022-02-16,2030-05-15,4,1000\n"
    with pytest.warns(DataWarning, match="dated 2022-02-16, but is valued on 2024-12-31") as caught:
        read_holdings(io.StringIO(text), TODAY)
    assert caught[0].filename == __file__
    with pytest.raises(ReadError, match=r"matured: 1 row.*up to 2022-02-16"):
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
