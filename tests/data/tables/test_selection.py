import io

import numpy as np
import pytest

from rfrate.data.reading import read_curve
from rfrate.errors import ReadError

WIDE = (
    "Description,Overnight average (SONIA) rate   IUDSOIA,Bill yield,Long bond\n"
    "Date,ON,3 Mo,10 Yr\n2024-01-15,1.1,2.1,3.1\n2024-01-16,1.2,2.2,3.2\n"
)
LONG = "Date,Rate Type,Rate (%),99th Percentile (%),Volume,Footnote ID\n" + "".join(
    f"2024-01-{day},EFFR,1.{day},1.9,90,\n2024-01-{day},SOFR,2.{day},2.9,1500,{day % 2 or ''}\n"
    for day in (15, 16, 17)
)


@pytest.mark.parametrize(
    ("wanted", "name", "first"),
    [
        *[("3 Mo", "3 Mo", 2.1), ("3MO", "3 Mo", 2.1), ("3m", "3 Mo", 2.1), ("10Y", "10 Yr", 3.1)],
        *[(" BILL  yield", "Bill yield", 2.1), ("sonia", "ON", 1.1), ("IUDSOIA", "ON", 1.1)],
    ],
)
def test_any_header_row_names_a_column(read, wanted, name, first):
    rates = read(WIDE, wanted)
    assert (rates.name, rates.iloc[0]) == (name, first)


def test_several_columns_are_listed(read):
    with pytest.raises(ReadError, match=r"3 columns.*column=: 'ON', '3 Mo', '10 Yr'"):
        read(WIDE)


@pytest.mark.parametrize("wanted", ["0 Yr", "1 Yr", "bond", "2", ""])
def test_a_near_miss_is_never_taken(read, wanted):
    with pytest.raises(ReadError, match="has no column"):
        read(WIDE, wanted)


def test_a_near_miss_is_suggested(read):
    with pytest.raises(ReadError, match="Did you mean '10 Yr'"):
        read(WIDE, "10 Yt")


def test_columns_of_one_name_are_not_guessed(read):
    with pytest.raises(ReadError, match="2 columns that match 'x'"):
        read("Date,x,x\n2024-01-15,1.1,2.1", "x")


def test_unnamed_columns_go_by_number(read):
    assert list(read("2024-01-15,1.1,2.1\n2024-01-16,1.2,2.2", 3)) == [2.1, 2.2]


def test_a_series_in_a_long_table(read):
    rates = read(LONG, "sofr")
    assert (rates.name, list(rates), rates.attrs["units"]) == (
        "SOFR",
        [2.15, 2.16, 2.17],
        "percent",
    )
    assert list(read(LONG, "SOFR / 99th Percentile (%)")) == [2.9] * 3
    with pytest.raises(ReadError, match=r"EFFR.*SOFR"):
        read(LONG, "Rate (%)")


def test_series_that_share_no_date_are_not_spliced(read):
    text = "date,series,value\n2021-12-30,LIBOR,1\n2021-12-31,LIBOR,2\n2022-01-03,SOFR,3\n"
    with pytest.raises(ReadError, match="'LIBOR', 'SOFR'"):
        read(text)


def test_repeated_dates(read):
    text = "Date,Rate,Status\n2024-01-15,1.1,A\n2024-01-16,1.2,A\n2024-01-15,{},revised\n"
    rates = read(text.format("1.10"))
    assert (list(rates), rates.attrs["repeated"]) == ([1.1, 1.2], 1)
    with pytest.raises(ReadError, match=r"2024-01-15.*1\.1 in row 2 and 1\.3 in row 4"):
        read(text.format("1.3"))


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("Date,2Y,Spread,6M\n2024-01-16,,9,1.2\n2024-01-15,2.1,9,1.1", ["6M", "2Y"]),
        ("Date,0.5,2\n2024-01-15,1.1,2.1\n2024-01-16,1.2,", ["0.5", "2"]),
        ("months:,6,24\n2024-01-15,1.1,2.1\n2024-01-16,1.2,", ["6 months", "24 months"]),
        (
            "Title,6-month bill,2-year note\nMultiplier,1,1\nDate,A,B\n"
            "2024-01-15,1.1,2.1\n2024-01-16,1.2,ND",
            ["6-month bill", "2-year note"],
        ),
        (
            "date,tenor,yield\n2024-01-15,2Y,2.1\n2024-01-15,6M,1.1\n2024-01-16,6M,1.2",
            ["6M", "2Y"],
        ),
        (
            "date,Maturity (months),yield\n2024-01-15,24,2.1\n2024-01-15,6,1.1\n2024-01-16,6,1.2",
            ["6 months", "24 months"],
        ),
        ("Tenor,2024-01-15,2024-01-16\n6M,1.1,1.2\n2Y,2.1,", ["6M", "2Y"]),
    ],
)
def test_curves(text, labels):
    curve = read_curve(io.StringIO(text))
    assert list(curve.columns) == labels
    assert list(curve.index.day) == [15, 16]
    np.testing.assert_array_equal(curve, [[1.1, 2.1], [1.2, np.nan]])


def test_two_columns_for_one_maturity_must_be_chosen_between():
    text = "Date,1Y bid,1Y ask,2Y ask\n2024-01-15,1.1,1.2,2.2"
    with pytest.raises(ReadError, match=r"2 columns for the maturity.*columns="):
        read_curve(io.StringIO(text))
    curve = read_curve(io.StringIO(text), columns=["1Y ask", "2Y ask"])
    assert curve.to_numpy().tolist() == [[1.2, 2.2]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Date,Open,Close\n2024-01-15,1.1,1.2", "no column headed by a maturity"),
        ("Date,3,12,120\n2024-01-15,1.1,1.2,1.3", "'120' is not a maturity"),
        ("1Y,2Y\n1.1,1.2\n1.3,1.4", "has no dates"),
    ],
)
def test_what_is_no_curve(text, message):
    with pytest.raises(ReadError, match=message):
        read_curve(io.StringIO(text))


@pytest.mark.parametrize("name", ["Treasury note", "Term", "Year", "Index"])
def test_a_column_of_rates_is_not_passed_over_for_its_name(read, name):
    with pytest.raises(ReadError, match=f"2 columns of rates.*'{name}', 'Bill'"):
        read(f"Date,{name},Bill\n2024-01-15,1.5,1.4\n2024-01-16,1.6,1.4")


def test_a_label_over_several_columns_is_not_taken_for_the_first(read):
    text = "Date|1 day||1 week|\n|Bid|Offer|Bid|Offer\n15 Jan 2024|1.1|1.2|1.3|1.4"
    with pytest.raises(ReadError, match="'Bid / 1 week', 'Offer / 1 week'"):
        read(text, "1 week")
    assert list(read(text, "1 week / offer")) == list(read(text, "column 5")) == [1.4]


def test_a_list_of_codes_gives_their_names(read):
    text = "id,label\nV1,Bill yield\nV22,Bond yield\n\ndate,V1,V22\n2024-01-15,1.1,2.1"
    with pytest.raises(ReadError, match=r"'V1' \(Bill yield\), 'V22' \(Bond yield\)"):
        read(text)


@pytest.mark.parametrize("wanted", ["Rate GS10", "GS10", "Long Interest Rate GS10"])
def test_a_name_written_down_several_rows(read, wanted):
    text = (
        "Stock Market Data,,,,Cyclically\n,S&P,,Long,Adjusted\n,Comp.,Date,Interest,Real\n"
        "Date,P,Fraction,Rate GS10,Price\n1871.09,4.8,1871.71,5.1,98\n1871.1,4.5,1871.79,5.2,91\n"
        "1871.11,4.6,1871.88,5.3,92\n,Nov price is the close,,Nov GS10 is for the 1st,"
    )
    rates = read(text, wanted)
    assert (list(rates), list(rates.index.month)) == ([5.1, 5.2, 5.3], [9, 10, 11])
