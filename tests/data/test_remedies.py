"""Files that hold more than one reading: each choice that a refusal offers is whole and right."""

import io
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rfrate
from rfrate import DataWarning, ReadError, read_curve, read_rates, read_volatilities
from rfrate.data.maturities import maturity_in_years, maturity_or_none

FILES = Path(__file__).parent / "files"


def table(*heads):
    """Two dates of a table whose columns hold 1.5, 2.5 and so on."""
    cells = ",".join(str(n + 1.5) for n in range(heads[-1].count(",")))
    return "\n".join([*heads, f"2024-05-13,{cells}", f"2024-05-14,{cells}"])


def opened(source):
    return source if isinstance(source, Path) else io.StringIO(source)


def offers(reader, source):
    """Each option and value that the refusal of `source` offers."""
    with pytest.raises(ReadError) as refusal:
        reader(opened(source))
    lists = re.findall(r"(\w+)=: ((?:'[^']+'(?:, )?)+)", str(refusal.value))
    return [(option, name) for option, names in lists for name in re.findall("'([^']+)'", names)]


RBA_YIELDS = {0.25: 4, 1: 3.8, 5: 3.6, 10: 4}
RBA_FACTORS = {0.25: 0.99, 1: 0.96, 5: 0.83, 10: 0.67}
LONG = "Date,Currency,Side,Tenor,Rate\n" + "".join(
    f"2024-05-1{day},{currency},{side},{years}Y,{level + gap + years}\n"
    for day in (3, 4)
    for currency, level in (("EUR", 0), ("USD", 2))
    for side, gap in (("bid", 0.25), ("ask", 0.5))
    for years in (1, 5)
)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("source", "curves"),
    [
        (
            table("Date,AG_2 yrs,AG_3 yrs,AG_10 yrs,NSW_3 yrs,NSW_10 yrs"),
            [{2: 1.5, 3: 2.5, 10: 3.5}, {3: 4.5, 10: 5.5}],
        ),
        (
            table("Date,Bond 2Y,Bond 10Y,Bond indexed 5Y,Bond indexed 10Y"),
            [{2: 1.5, 10: 2.5}, {5: 3.5, 10: 4.5}],
        ),
        (
            table("Date,A1 1Y,A1 2Y,A2 1Y,A2 2Y,B 7Y,B 9Y"),
            [{1: 1.5, 2: 2.5}, {1: 3.5, 2: 4.5}, {7: 5.5, 9: 6.5}],
        ),
        (table("Date,SVENY01,SVENY02,SVENPY01,SVENPY02"), [{1: 1.5, 2: 2.5}, {1: 3.5, 2: 4.5}] * 2),
        (table(",EUR,,USD,", "Date,1Y,2Y,1Y,2Y"), [{1: 1.5, 2: 2.5}, {1: 3.5, 2: 4.5}]),
        (LONG, [{1: 1 + more, 5: 5 + more} for more in (0.25, 0.5, 2.25, 2.5)]),
        (FILES / "rba_three_sheets.xlsx", [RBA_YIELDS, RBA_FACTORS] * 2),
    ],
    ids=["prefix", "nested", "numbered", "codes", "spanned", "long", "sheets"],
)
def test_every_curve_is_offered_and_every_offer_gives_a_whole_curve(source, curves):
    found = [read_curve(opened(source), **dict([offer])) for offer in offers(read_curve, source)]
    first_rows = [each.iloc[0].rename(maturity_in_years).to_dict() for each in found]
    assert sorted(sorted(x.items()) for x in first_rows) == sorted(
        sorted(x.items()) for x in curves
    )


def test_where_no_name_tells_curves_apart_the_columns_are_offered():
    text = table("Date,Bid 1Y,Ask 1Y,Mid 2Y")
    assert offers(read_curve, text) == []
    with pytest.raises(ReadError, match=r"columns=\), of 'Bid 1Y', 'Ask 1Y', 'Mid 2Y'"):
        read_curve(io.StringIO(text))


def test_forward_rates_of_zero_coupon_bonds_are_no_zero_rates():
    with pytest.warns(DataWarning, match="holds forward rates"):
        read_curve(FILES / "rba_three_sheets.xlsx", sheet="Forward rates")


def test_a_title_overrules_the_d_of_a_daily_code():
    text = table("Series ID,FCMYGBAG2D,FCMYGBAG10D", "Title,Government 2 year,Government 10 year")
    assert list(map(maturity_in_years, read_curve(io.StringIO(text)))) == [2, 10]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("as_of", [None, "2025-03-31"])
def test_a_curve_beside_its_end_dates_is_found_next_to_a_sheet_of_trades(as_of):
    curve = read_curve(FILES / "curve_on_unoffered_sheet.xlsx", as_of=as_of)
    assert list(curve) == (
        ["365D", "730D", "1826D", "3652D"] if as_of else ["1Y", "2Y", "5Y", "10Y"]
    )
    assert curve.iloc[0].tolist() == [0.98, 0.96, 0.89, 0.78]
    assert curve.attrs["quotes"] == "discount-factor"
    assert curve.index[0] == (pd.Timestamp(as_of) if as_of else 0)


def test_auctions_of_several_tenors_are_no_curve():
    text = "Date,Tenor,Rate\n2024-01-02,2Y,4.1\n2024-01-09,5Y,4.2\n2024-01-16,10Y,4.3"
    assert read_rates(io.StringIO(text)).tolist() == [4.1, 4.2, 4.3]


@pytest.mark.parametrize(
    "heading", [",Days-to-Maturity,,", ",,Maturity (days),", ",Days,,", "Yields by term in days"]
)
def test_a_heading_above_bare_maturities_gives_their_unit(heading):
    curve = read_curve(io.StringIO(table(heading, "Date,30,365,3650")))
    assert list(map(maturity_in_years, curve)) == [30 / 365, 1, 10]


@pytest.mark.parametrize("label", ["CDN.AVG.1YTO3Y.AVG", "1to3y", "AVG_3_TO_5YR", "AVG.OVER.10Y"])
def test_a_range_in_a_code_is_left_out_of_a_curve(label):
    assert maturity_or_none(label) is None
    with pytest.warns(DataWarning, match=f"left out '{label}'"):
        curve = read_curve(io.StringIO(table(f"date,{label},BD.3YR.YLD,BD.10YR.YLD")))
    assert curve.iloc[0].tolist() == [2.5, 3.5]


def test_years_listed_before_quarters_do_not_hide_the_series(read):
    countries = [f"A{letter}X" for letter in "ABCDEFGHIJK"]
    years = [str(year) for year in range(1986, 2016)]
    quarters = [f"{year}-Q{n}" for year in years[-10:] for n in (1, 2, 3, 4)]
    text = "LOCATION,FREQUENCY,TIME,Value\n" + "".join(
        f"{country},{kind},{period},{level + n / 64}\n"
        for kind, periods in (("A", years), ("Q", quarters))
        for level, country in enumerate(countries)
        for n, period in enumerate(periods)
    )
    assert offers(read_rates, text) == [("column", country) for country in countries]
    with pytest.warns(DataWarning, match="30 for other periods"):
        rates = read(text, "ACX")
    assert rates.tolist() == [2 + n / 64 for n in range(40)]
    assert list(rates.index) == list(pd.date_range("2006", periods=40, freq="QS"))


def test_series_without_dates_are_not_joined(read):
    text = "Country,Value\nAA,1.5\nAA,1.6\nAA,1.7\nBB,4.5\nBB,4.6\nBB,4.7\n"
    found = [read(text, name).tolist() for _, name in offers(read_rates, text)]
    assert found == [[1.5, 1.6, 1.7], [4.5, 4.6, 4.7]]


def smile(title, volatility):
    return io.StringIO(f",,,{title},,\nTenor,Expiry,Fwd,-50,0,50\n2,1,0.012,1,{volatility},1\n")


@pytest.mark.filterwarnings("ignore:.*left out")
@pytest.mark.parametrize(
    ("title", "cell", "expected"),
    [
        ("Market Volatilities for strike spreads in bps:", 0.45, 0.45),
        ("Volatilities in percent; offsets in bp", 45, 0.45),
        ("Strike offsets in % and normal vols in bp", 85, 0.0085),
    ],
)
def test_the_unit_of_a_smiles_strikes_is_not_that_of_its_volatilities(title, cell, expected):
    assert read_volatilities(smile(title, cell))["volatility"].item() == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore:.*left out")
def test_volatilities_too_small_for_the_titles_basis_points_are_asked_about():
    with pytest.raises(ReadError, match="units='decimal'"):
        read_volatilities(smile("ATM +/- bps", 0.45))
    assert read_volatilities(smile("ATM +/- bps", 0.45), units="decimal").iloc[0, 2] == 0.45


@pytest.mark.filterwarnings("error")
def test_volatilities_that_all_carry_their_unit_draw_no_warning():
    quotes = read_volatilities(io.StringIO("expiry,tenor,vol\n1,5,85bp\n"))
    assert quotes["volatility"].item() == pytest.approx(0.0085)


@pytest.mark.parametrize("version", [114, 117, 118])
def test_a_stata_file(version):
    dates, file = pd.date_range("2020-01-01", periods=3, freq="MS"), io.BytesIO()
    frame = pd.DataFrame({"month": dates, "i3": np.float32([5.1, np.nan, 1.5])})
    frame.to_stata(file, convert_dates={"month": "tm"}, write_index=False, version=version)
    rates = read_rates(io.BytesIO(file.getvalue()))
    assert rates.to_dict() == {dates[0]: 5.1, dates[2]: 1.5}
    with pytest.raises(ReadError, match="Stata file that cannot be read"):
        read_rates(io.BytesIO(file.getvalue()[:150]))


def test_records_that_share_no_keys_are_refused():
    text = json.dumps([{f"k{n}": 1.5} for n in range(600)])
    with pytest.raises(ReadError, match="600 records have 600 different keys"):
        read_rates(io.StringIO(text))


def test_a_slice_of_small_rates_keeps_its_units_and_a_hundredth_does_not():
    text = "Date,Rate (%)\n" + "".join(
        f"{2000 + n}-01-03,{rate}\n"
        for n, rate in enumerate([8.25, 5, 4.75, 3, 0.05, 0.02, 0.03, 0])
    )
    rates = read_rates(io.StringIO(text))
    assert rfrate.Vasicek(rates["2004":]).units == "percent"
    for part in rates, rates["2001":], rates["2004":]:
        assert rfrate.Vasicek(part / 100).units is None
