"""Which columns make a curve, what kind of rates they hold, and curves for one date."""

import io
from datetime import date
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from rfrate.data.maturities import maturity_in_years
from rfrate.data.reading import describe, read_curve, read_rates
from rfrate.errors import DataWarning, ReadError, SettingError

pytestmark = pytest.mark.filterwarnings("error")
FILES = Path(__file__).parents[1] / "files"


def curve_of(text, **options):
    return read_curve(io.StringIO(text), **options)


def under(header, **options):
    """The curve of two days under `header`, with rates of 1.5, 2.5 and so on."""
    width = header.splitlines()[-1].count(",")
    row = "".join(f",{n + 1.5}" for n in range(width))
    return curve_of(f"{header}\n2024-01-15{row}\n2024-01-16{row}", **options)


def years(curve):
    return [maturity_in_years(label) for label in curve]


def kind(curve):
    return curve.attrs.get("quotes"), curve.attrs.get("compounding")


def workbook(sheets, number_format="General"):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cell in (cell for row in sheet["C11:D160"] for cell in row if cell.value):
            cell.number_format = number_format
    book.save(file := io.BytesIO())
    return lambda: io.BytesIO(file.getvalue())


@pytest.mark.parametrize(
    ("name", "months", "stated"),
    [
        ("bill_discounts", [48 / 52, 3, 6, 12], ("discount", None)),
        ("spot_curve", [12, 60, 120, 240, 480], ("zero", None)),
        ("series_keys", [12, 34, 85, 120], ("zero", "continuous")),
        ("prefixed_maturities", [1, 3, 12, 60], (None, None)),
        ("many_series", [3, 12, 120], (None, None)),
    ],
)
def test_small_files(name, months, stated):
    curve = read_curve(FILES / f"{name}.csv")
    assert [12 * term for term in years(curve)] == pytest.approx(months)
    assert kind(curve) == stated


@pytest.mark.parametrize(
    ("name", "size"), [("month_dot_year", 5), ("year_dot_month", 6), ("fiscal_year_rows", 5)]
)
def test_small_histories(name, size):
    assert len(read_rates(FILES / f"{name}.csv")) == size


@pytest.mark.parametrize(
    ("header", "stated"),
    [
        ("Date,1Y,2Y", (None, None)),
        ("Publié par la Banque, en % par an\nDate,1 an,2 ans", (None, None)),
        ("Rates near the zero lower bound\nDate,1Y,2Y", (None, None)),
        ("Par yields and the spot rates from them\nDate,1Y,2Y", (None, None)),
        ("Discount rates for pensions\nDate,1Y,2Y", (None, None)),
        ("Daily Par Yield Curve Rates\nDate,1 Yr,2 Yr", ("par", None)),
        ("Date,DGS1,DGS2", ("par", None)),
        ("Date,1-year constant maturity,2-year constant maturity", ("par", None)),
        ("Zero-coupon yields (compounded semi-annually)\nDate,1Y,2Y", ("zero", "semiannual")),
        ("Spot rates with annual compounding\nDate,1Y,2Y", ("zero", "annual")),
        ("Date,zero_1y,zero_2y", ("zero", None)),
        ("Date, ZC025YR, ZC3000YR", ("zero", None)),
        ("Title,Yield 1 yr,Yield 2 yrs\nSeries ID,FZCY100D,FZCY200D", ("zero", None)),
        ("Date,SVENY01,SVENY02", ("zero", "continuous")),
        (
            ",Zinsstrukturkurve (Svensson-Methode) / 1 Jahr RLZ,"
            "Zinsstrukturkurve (Svensson-Methode) / 2 Jahre RLZ",
            ("zero", "annual"),
        ),
        ("Date,4-week bill on discount basis,RIFSGFSM03_N.B", ("discount", None)),
    ],
)
def test_quotes_are_recorded_only_where_the_file_says(header, stated):
    assert kind(under(header)) == stated


def test_quotes_that_differ_are_recorded_by_column():
    attrs = read_curve(FILES / "many_series.csv").attrs
    assert attrs["column_quotes"] == {"TB3MS": "discount", "GS1": "par", "GS10": "par"}


def test_arguments_fill_in_and_overrule():
    curve = under("Date,1Y,2Y", quotes="zero", compounding="annual")
    assert "zero rates, annual compounding" in describe(curve)
    with pytest.warns(DataWarning, match="quotes as zero, but par is taken"):
        assert kind(under("Date,SVENY01,SVENY02", quotes="par")) == ("par", None)
    for options in ({"quotes": "spot"}, {"compounding": "daily"}):
        with pytest.raises(SettingError, match="Choose from"):
            under("Date,1Y,2Y", **options)


def test_rates_that_make_no_curve_draw_a_warning():
    with pytest.warns(DataWarning, match="par yields, zero rates or bill discounts only"):
        assert kind(under("Instantaneous forward curve\nDate,1Y,2Y")) == (None, None)


BILLS = (
    "Date,4 WEEKS BANK DISCOUNT,4 WEEKS COUPON EQUIVALENT,"
    "13 WEEKS BANK DISCOUNT,13 WEEKS COUPON EQUIVALENT"
)
FITTED = (
    "Series,Compounding Convention,Mnemonic(s)\nZero-coupon yield,Continuously Compounded,SVENYXX\n"
    "Par yield,Coupon-Equivalent,SVENPYXX\n\nDate,SVENY01,SVENPY01,SVENY02,SVENPY02,SVENF01,BETA0"
)


@pytest.mark.parametrize(
    ("header", "options", "rates", "stated"),
    [
        (BILLS, {"quotes": "discount"}, [1.5, 3.5], ("discount", None)),
        (BILLS, {"series": "coupon equivalent"}, [2.5, 4.5], ("par", None)),
        (FITTED, {"series": "SVENY"}, [1.5, 3.5], ("zero", "continuous")),
        (FITTED, {"quotes": "par"}, [2.5, 4.5], ("par", None)),
        (",EUR,,USD,\nDate,1Y,2Y,1Y,2Y", {"series": "usd"}, [3.5, 4.5], (None, None)),
    ],
)
def test_one_curve_of_several(header, options, rates, stated):
    with pytest.raises(ReadError, match=r"2 columns for the maturity.*series="):
        under(header)
    curve = under(header, **options)
    assert (list(curve.iloc[0]), kind(curve)) == (rates, stated)
    with pytest.raises(ReadError, match="no series 'GBP'"):
        under(header, series="GBP")


def test_one_curve_of_a_long_table():
    keys = [f"{area},{term}J" for area in ("CHF", "EUR") for term in (1, 2)]
    rows = [f"2024-01-{day},{key},{n}.5" for day in (15, 16) for n, key in enumerate(keys)]
    assert list(curve_of("\n".join(["Date,D0,D1,Value", *rows]), series="EUR").iloc[0]) == [
        2.5,
        3.5,
    ]


@pytest.mark.parametrize("label", ["1-3 Year", "5 Yrr", "M2", "T/N"])
def test_a_column_that_may_be_a_maturity_is_not_left_out_in_silence(label):
    with pytest.warns(DataWarning, match=f"left out '{label}'"):
        assert list(under(f"Date,1Y,{label},10Y")) == ["1Y", "10Y"]


def test_nor_is_one_without_a_label():
    with pytest.warns(DataWarning, match="left out 'column 3'"):
        under("years:,1,,10")


def test_a_maturity_over_spoilt_rates_is_not_left_out_in_silence():
    with pytest.warns(DataWarning, match="left out '2Y'"):
        curve_of("Date,1Y,2Y\n2024-01-15,1.5,2.5*\n2024-01-16,1.5,2.6*")


def test_other_columns_draw_no_warning():
    assert list(under("Date,1Y,10Y,10Y-1Y spread,25th percentile,CPI,M2SL")) == ["1Y", "10Y"]


def test_bare_numbers_count_years_unless_their_heading_says_otherwise():
    assert years(under("Maturity (months),3,12,120")) == [0.25, 1, 10]
    assert years(under("Maturity in months\nDate,3,12,120")) == [0.25, 1, 10]
    with pytest.warns(DataWarning, match="look like months"):
        assert years(under("Date,1,3,6,12,24")) == [1, 3, 6, 12, 24]


def test_a_workbook_of_spot_and_forward_curves():
    def sheet(title, rate):
        head = [[None, f"UK nominal {title}"], [], ["Maturity"], ["years:", 0.5, 1], ["#VALUE!"]]
        return [*head, [date(2024, 1, 1)], *([date(2024, 1, n), rate, 4.5] for n in (2, 3, 4))]

    file = workbook(
        {
            "info": [["Notes"]],
            "2. fwd curve": sheet("forward curve", 9),
            "4. spot curve": sheet("spot curve", 4),
        }
    )
    for options in ({"sheet": "4. spot curve"}, {"quotes": "zero"}):
        curve = read_curve(file(), **options)
        assert (years(curve), list(curve.iloc[-1]), kind(curve)) == (
            [0.5, 1],
            [4, 4.5],
            ("zero", None),
        )


def test_parameters_above_a_curve_are_no_rates():
    path = FILES / "one_date_curve.csv"
    curve = read_curve(path, series="Euro")
    assert curve.to_numpy().tolist() == [[2.2, 2.1, 2.15, 2.2, 2.25, 2.3]]
    assert (years(curve), kind(curve)) == ([1, 2, 3, 4, 5, 6], ("zero", "annual"))
    assert isinstance(curve.index, pd.RangeIndex)
    assert years(read_curve(path, series="sweden", columns=["5Y", "24M"])) == [2, 5]
    with pytest.raises(ReadError, match=r"series=.*'Euro', 'Sweden'"):
        read_curve(path)
    for column in ("Euro", None):
        with pytest.raises(ReadError, match="read_curve"):
            read_rates(path, column)


def test_an_insurers_workbook():
    def sheet(shift):
        codes = [f"{area}_30_11_2024_SWP_LLP_20_EXT_40_UFR_3.30" for area in ("EUR", "SE")]
        names = ["Coupon_freq", "LLP", "Convergence", "UFR", "alpha", "CRA"]
        return [
            [],
            [None, "Main menu", "Euro", "Sweden"],
            [None, None, *codes],
            *([None, name, 1 + n, 1 + n] for n, name in enumerate(names)),
            [None, "VA", *[shift or None] * 2],
            *([None, n, (200 + n + shift) / 10_000, 0.01] for n in range(1, 151)),
        ]

    cover = [["Reference date", date(2024, 11, 30)], ["Version", 2]]
    file = workbook(
        {"Main_Menu": cover, "RFR_spot_no_VA": sheet(0), "RFR_spot_with_VA": sheet(20)}, "0.000%"
    )
    curve = read_curve(file(), sheet="RFR_spot_no_VA", series="Euro")
    assert (years(curve), kind(curve)) == ([*range(1, 151)], ("zero", "annual"))
    assert (list(curve.index), curve.attrs["units"]) == ([pd.Timestamp("2024-11-30")], "percent")
    assert list(curve.iloc[0, [0, -1]]) == [2.01, 3.5]
    assert read_curve(file(), series="RFR_spot_with_VA / Euro").iloc[0, 0] == 2.21
    with pytest.raises(ReadError, match="sheet="):
        read_curve(file(), series="Euro")
    with pytest.raises(ReadError, match="read_curve"):
        read_rates(file(), "Euro")


@pytest.mark.parametrize(
    ("text", "day"),
    [
        ("Tenor,Rate\n6M,1.5\n1Y,2.5\n2Y,3.5", None),
        ("2Y,3.5\n1Y,2.5\n6M,1.5", None),
        ("maturity,yield\n0.5,1.5\n1,2.5\n2,3.5", None),
        ("Rate,Term (months)\n1.5,6\n2.5,12\n3.5,24", None),
        ("Laufzeit;Zins\n0,5;1,5\n1;2,5\n2;3,5", None),
        ("Year,Zero rate\n0.5,1.5\n1,2.5\n2,3.5", None),
        (",Tenor,Rate\n0,6M,1.5\n1,1Y,2.5\n2,2Y,3.5\n3,5Y,", None),
        ("Tenor,2024-01-15\n6M,1.5\n1Y,2.5\n2Y,3.5", "2024-01-15"),
        ("Curve as of 15 January 2024\nTenor,Rate\n6M,1.5\n1Y,2.5\n2Y,3.5", "2024-01-15"),
        ("# Exported: 2024-01-15\nTenor,Rate\n6M,1.5\n1Y,2.5\n2Y,3.5", None),
        ("Published,2024-01-15\n\nTenor,Rate\n6M,1.5\n1Y,2.5\n2Y,3.5", None),
        ("Date,Tenor,Rate\n2024-01-15,6M,1.5\n2024-01-15,1Y,2.5\n2024-01-15,2Y,3.5", "2024-01-15"),
        ("Tenor,Maturity date,Rate\n6M,2024-07-15,1.5\n1Y,2025-01-15,2.5\n2Y,2026-01-15,3.5", None),
    ],
)
def test_a_curve_for_one_date(text, day):
    curve = curve_of(text)
    assert (years(curve), curve.to_numpy().tolist()) == ([0.5, 1, 2], [[1.5, 2.5, 3.5]])
    assert list(curve.index) == [pd.Timestamp(day) if day else 0]
    with pytest.raises(ReadError, match="read_curve"):
        read_rates(io.StringIO(text))


def test_one_undated_row_under_maturities_is_a_curve():
    assert curve_of("6M,1Y\n1.5,2.5").to_numpy().tolist() == [[1.5, 2.5]]


@pytest.mark.parametrize("header", ["t,spot rate", "Year,Rate", ",r", "day,zero", "years,r"])
def test_numbered_rows_stay_a_history(read, header):
    assert list(read(f"{header}\n1,1.5\n2,2.5\n3,3.5")) == [1.5, 2.5, 3.5]


def test_they_are_maturities_if_the_caller_speaks_of_a_curve():
    text = "Country,Euro,Sweden\n1,1.5,9\n2,2.5,9\n3,3.5,9"
    assert curve_of(text, series="Euro").to_numpy().tolist() == [[1.5, 2.5, 3.5]]


def test_faults_among_the_maturities():
    with pytest.warns(DataWarning, match="row 2: '1-2W' is not a maturity"):
        assert list(curve_of("Tenor,Rate\n1-2W,1\n6M,1.5\n1Y,2.5\n2Y,3.5")) == ["6M", "1Y", "2Y"]
    for text, message in [
        ("Tenor,Rate\n12M,1.5\n1Y,2.5", "row 3: the maturity '1Y' comes twice"),
        ("Tenor,Rate\n6M,1.5\n1Y,oops\n2Y,2.5", "row 3 .*'oops'"),
        ("Maturity,Rate\n30,1.5\n90,2\n360,2.5", "'360' is not a maturity"),
    ]:
        with pytest.raises(ReadError, match=message):
            curve_of(text)
