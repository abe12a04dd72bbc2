"""Each kind of layout that publishers use, with made-up numbers."""

import io

import numpy as np
import pandas as pd
import pytest

from rfrate.data.reading import read_curve
from rfrate.errors import DataWarning, ReadError

pytestmark = pytest.mark.filterwarnings("error")

# Above the body, a row of it, below it, the column to ask for, and the units stated.
# In a row, d is the date, r the rate, c the rate with a decimal comma and n the row's number.
LAYOUTS = {
    "no header": ("", "{d:%Y-%m-%d},{r}", "", None, None),
    "dates last": ("rate,date", "{r},{d:%d/%m/%Y}", "", None, None),
    "row numbers": (",Date,Rate", "{n},{d:%Y-%m-%d},{r}", "", None, None),
    "row names without a heading": ('"date","x"', '"{n}",{d:%Y-%m-%d},{r}', "", "x", None),
    "dates without a heading": ('"a","b"', '"{d:%Y-%m-%d}",{r},9.1', "", "a", None),
    "weekday beside the date": ("Day,Date,Rate", "{d:%a},{d:%Y-%m-%d},{r}", "", None, None),
    "year beside the date": ("Year,Date,Rate", "{d:%Y},{d:%Y-%m-%d},{r}", "", None, None),
    "volume": ("Date,Rate,Volume", '{d:%Y-%m-%d},{r},"1,2{n}"', "", None, None),
    "publication date first": (
        "Publication date,Reference date,Rate",
        "{e:%Y-%m-%d},{d:%Y-%m-%d},{r}",
        *("", None, None),
    ),
    "a second date between the rates": (
        "Date,Bid,Auction date,Ask",
        "{d:%Y-%m-%d},9.1,{e:%Y-%m-%d},{r}",
        *("", "ask", None),
    ),
    "header rows with a gap": (
        "F1 MONEY MARKET\nTitle,Cash Rate,Bills,Index\nDescription,Target,3-month bills,Return\n"
        "Units,Per cent,Per cent,Index 04-Jan-2011=100\n\n\nSource,Bank,Bank,Bank\n"
        "Publication date,30-Sep-2026,30-Sep-2026,30-Sep-2026\nSeries ID,CASH,BILL90D,TRI",
        "{d:%d-%b-%Y},9.1,{r},10{n}.5",
        *("", "bills", "percent"),
    ),
    "numbers in the header, text below": (
        '"CÓDIGO DE LA SERIE",D_1,D_2\n"NÚMERO SECUENCIAL",5732,5733\n"ALIAS",TI_1.1,TI_1.2\n'
        '"DESCRIPCIÓN DE LAS UNIDADES","Porcentaje","Porcentaje"\n"FRECUENCIA","DIARIA","DIARIA"',
        '"{d:%d} ENE {d:%Y}",{r},"_"',
        *('"FUENTE","Banco","Banco"\n"NOTAS","",""', "TI_1.1", "percent"),
    ),
    "dates in the header": (
        'Series code,FM01\'CALL\nName of time-series,"Call Rate, Overnight"\nUnit,percent per annum'
        "\nStart,1998/01/05\nEnd,2024/05/01\nLast update,2024/05/02",
        "{d:%Y/%m/%d},{r}",
        *("", None, "percent"),
    ),
    "labels that end in colons": (
        "Titre :;Taux A;Taux B\nCode série :;FM.A;FM.B\nUnité :;Pourcentage (PC);Pourcentage (PC)\n"
        "Magnitude :;Unités (0);Unités (0)",
        "{d:%d/%m/%Y};-;{c}",
        *("", "fm.b", "percent"),
    ),
    "titles, then header rows": (
        '\n"Banco"\n\n"Fecha de consulta: 27/10/2026 08:22:04"\n"Título","UDIS","Cetes a 28 días"\n'
        '"Periodo disponible","04/04/1995 - 10/11/2026","05/09/2006 - 27/10/2026"\n'
        '"Unidad","Pesos","Porcentajes"\n"Fecha","SP1","SF2"',
        "{d:%d/%m/%Y},N/E,{r}",
        *("", "cetes a 28 dias", "percent"),
    ),
    "source line below": (
        "Data;11 - Selic - % a.a.",
        "{d:%d/%m/%Y};{c}",
        "Fonte;BCB",
        None,
        "percent",
    ),
    "date stamp above": ("2026-03-01\nDate,Rate", "{d:%Y-%m-%d},{r}", "", None, None),
    "units for all columns": ("Units,Percent\nDate,A,B", "{d:%F},9.1,{r}", "", "b", "percent"),
    "year and month as well": ("Year,Month,Date,x", "{d:%Y,%m},{d:%F},{r}", "", None, None),
    "whole lines in quotes": ('"Date,Rate"', '"{d:%F},{r}"', "", "rate", None),
    "prose with many dates": (
        "TIME_PERIOD,OBS_VALUE,COMPILATION",
        "{d:%F},{r},From 19 Dec 1985 on the target and from 1 Jul 1954 to 18 Dec 1985 the rate",
        *("", None, None),
    ),
    "comments": (
        "# made 2026-03-01, 3 rows\n# Units: %\ndate,x",
        "{d:%F},{r}",
        "",
        None,
        "percent",
    ),
    "a note that quotes a rate": ("Target 2%\n\nDate,Rate", "{d:%F},{r}", "", None, None),
    "another column in percent": ("Date,Price,Change %", "{d:%F},{r},1.5%", "", "price", None),
    "decimals": ("Date,Rate (decimal)", "{d:%F},{r}", "", "rate", "decimal"),
    "totals": ("Date,Rate", "{d:%F},{r}", "Average,1.5\nTotal,99.5", None, None),
    "a legend above": (
        '"SERIES"\n"id","label","description"\n"V1","Bill (%)","Bill yield"\n"V2","B","Bond yield"'
        '\n\n"OBSERVATIONS"\n"date","V1","V2"',
        '"{d:%F}","{r}","9.1"',
        *("", "bill yield", "percent"),
    ),
    "field and ticker rows": (
        "Price,Close,Close,High,High\nTicker,^IRX,^TNX,^IRX,^TNX\nDate,,,,",
        "{d:%F} 00:00:00-05:00,9.1,{r},9.2,9.3",
        *("", "^TNX", None),
    ),
    "merged group cells": (
        ",Deposit,,Loan,\nDate,1M,3M,1M,3M",
        "{d:%F},9.1,9.2,9.3,{r}",
        *("", "Loan / 3M", None),
    ),
    "settings above": (
        "Security,USGG3M Index\nStart Date,1/15/2024 0:00\nEnd Date,3/1/2024 0:00\nPeriod,D\n"
        "Currency,USD\n\nDate,PX_LAST",
        "{d.month}/{d.day}/{d.year},{r}",
        *("", "USGG3M Index", None),
    ),
    "tables side by side": (
        "AAA Index,,,BBB Index,\nDate,PX_LAST,,Date,PX_LAST",
        "{e:%m/%d/%Y},9.1,,{d:%m/%d/%Y},{r}",
        *("", "BBB Index", None),
    ),
    "long, with codes and labels": (
        "FREQ;Frequency;TENOR;Tenor;DECIMALS;TIME_PERIOD;OBS_VALUE;CALC_METHOD",
        "B;Business;3M;3 months;2;{d:%F};{c};N\nB;Business;6M;6 months;2;{d:%F};9,1;A",
        *("", "3 months", None),
    ),
    "long, one series": (
        "KEY,FREQ,TIME_PERIOD,OBS_VALUE,OBS_STATUS,DECIMALS,TITLE,UNIT,UNIT_MULT",
        'EST.B.WT,B,{d:%F},{r},A,3,"Rate, trimmed by 25%",PCPA,0',
        *("", None, "percent"),
    ),
    "long, two keys": (
        '"CubeId";"rendo"\n"PublishingDate";"2026-11-02 14:30"\n\n"Date";"D0";"D1";"Value"',
        '"{d:%F}";"CHF";"1J";"{r}"\n"{d:%F}";"CHF";"2J";"9.1"\n"{d:%F}";"EUR";"1J";"9.2"',
        *("", "chf, 1j", None),
    ),
    "long, compact dates": (
        "STATUS,200\nDATE,2026-11-07T11:58:10.596+09:00\nPARAMETER,DB,FM01\n"
        "SERIES_CODE,UNIT,LAST_UPDATE,SURVEY_DATES,VALUES",
        "CALL,percent per annum,20261106,{d:%Y%m%d},{r}",
        *("", None, "percent"),
    ),
    "long, labels in the cells": (
        "DATAFLOW,REF_AREA:Reference area,TIME_PERIOD:Time period,OBS_VALUE:Observation Value",
        "BIS:POL(1.0),CH: Switzerland,{d:%F},{r}\nBIS:POL(1.0),US: United States,{d:%F},9.1",
        *("", "switzerland", None),
    ),
    "long, no header": ("", "{d:%F},A,{r}\n{d:%F},B,9.1", "", "A", None),
    "year, month and day": (
        "Day,Month,Year,Rate",
        "{d.day},{d.month},{d.year},{r}",
        "",
        None,
        None,
    ),
    "spaces": (
        "Title:   3-Month Bill\nUnits: Percent\nRange: 1954-01-04 to 2024-03-01\n\nDATE   VALUE",
        "{d:%F}   {r}",
        *("", "value", "percent"),
    ),
    "spaces within cells": ("Date 1 Mo 3 Mo", "{d:%d %b %Y} 9.1 {r}", "", "3 Mo", None),
    "spaces and decimal commas": ("Datum Zins", "{d:%d.%m.%Y} {c}", "", None, None),
    "bars": ("| Date | Rate |\n|---|---|", "| {d:%F} | {r} |", "", None, None),
    "empty margin": (",,\n,,Rates\n,,\n,Date,Rate", ",{d:%F},{r}", "", "Rate", None),
    "serial numbers": ("Date,Rate", "{s},{r}", "", None, None),
}


def made_up(size):
    dates = pd.date_range("2024-01-13", periods=size)
    return pd.Series(np.round(np.cos(np.arange(size)) + 0.6, 3), index=dates)


def assert_same(read_back, rates):
    assert list(read_back.index) == list(rates.index)
    assert list(read_back) == list(rates)


@pytest.mark.parametrize("size", [3, 18])
@pytest.mark.parametrize("kind", LAYOUTS)
def test_layouts(read, kind, size):
    above, row, below, column, units = LAYOUTS[kind]
    rates = made_up(size)
    rows = [
        row.replace("%F", "%Y-%m-%d").format(
            d=d, e=d + pd.Timedelta(days=1), r=r, c=str(r).replace(".", ","), n=n + 1, s=45304 + n
        )
        for n, (d, r) in enumerate(rates.items())
    ]
    read_back = read("\n".join([above, *rows, below]).strip("\n"), column)
    assert_same(read_back, rates)
    assert read_back.attrs.get("units") == units


@pytest.mark.parametrize(
    ("text", "column", "first_dates"),
    [
        (
            '"Data Source","Indicators",\n\n"Last Updated Date","2024-06-28",\n\n'
            '"Country Name","Code","Indicator Name","1999","2000","2001","2002",\n'
            '"Aruba","ABW","Deposit rate (%)","","1.5","2.5","3.5",\n'
            '"Chile","CHL","Deposit rate (%)","9","9","9","9",\n',
            "ABW",
            ["2000", "2001"],
        ),
        (
            "freq,int_rt,geo\\TIME_PERIOD\t2023-12 \t2024-01 \t2024-02 \t2024-03 \n"
            "M,IRT_M3,DK\t: \t1.5 \t2.5 e\t3.5 p\nM,IRT_M3,EA\t9 \t9 \t: c\t9 \n",
            "DK",
            ["2024-01", "2024-02"],
        ),
        (
            ",02/01/2024,03/01/2024,15/01/2024\n1w,9.1,9.2,9.3\n3m,1.5,2.5,3.5\n",
            "3M",
            ["2024-01-02", "2024-01-03"],
        ),
        (
            "Name,2000 [YR2000],2001 [YR2001],2002 [YR2002]\nChile,1.5,2.5,3.5",
            None,
            ["2000", "2001"],
        ),
        (
            "TIME,2024-Q1,,2024-Q2,,2024-Q3,\nGEO (Labels),,,,,,\nEuro area,1.5,,2.5,e,3.5,\n\n"
            "Special value\n:,not available",
            None,
            ["2024-01", "2024-04"],
        ),
    ],
)
def test_dates_across_the_columns(read, text, column, first_dates):
    rates = read(text, column)
    assert list(rates) == [1.5, 2.5, 3.5]
    assert list(rates.index[:2]) == list(pd.to_datetime(first_dates))


def test_a_year_and_month_written_once_hold_until_the_next(read):
    header = "Value Date,,,Publication Date,SORA\n"
    rates = read(
        f"Domestic Rates\nNov 2025 to Jan 2026\n\n{header}2025,Nov,28,01 Dec 2025,1.1\n"
        f",Dec,01,02 Dec 2025,1.2\n,,31,02 Jan 2026,1.3\n\n\n{header}2026,Jan,02,05 Jan 2026,1.4\n"
        ',,05,06 Jan 2026,1.5\n\n"Notes:"\n"Rates are final."'
    )
    dates = pd.to_datetime(["2025-11-28", "2025-12-01", "2025-12-31", "2026-01-02", "2026-01-05"])
    assert_same(rates, pd.Series([1.1, 1.2, 1.3, 1.4, 1.5], dates))


def test_year_and_quarter_columns(read):
    rates = read("year,quarter,tbill\n1959,3,2.82\n1959,4,3.08\n1960,1,3.82")
    assert list(rates.index) == list(pd.to_datetime(["1959-07", "1959-10", "1960-01"]))


def test_a_row_a_year_and_a_column_a_month(read):
    months = ",".join(f"{date:%b}" for date in pd.date_range("2000-01", periods=12, freq="MS"))
    values = ",".join(map(str, range(1, 13)))
    rates = read(f"Bank rate (%)\nYear,{months},Annual\n2023,{values},6.5\n2024,13,14")
    assert_same(rates, pd.Series(range(1, 15), pd.date_range("2023-01", periods=14, freq="MS")))
    assert rates.attrs["units"] == "percent"


def test_files_joined_end_to_end_are_matched_by_name():
    text = (
        "Date,1 Mo,1 Yr\n2021-12-30,1.1,3.1\n2021-12-31,1.2,3.2\n"
        "Date,1 Mo,4 Mo,1 Yr\n2022-01-03,1.3,2.3,3.3\n"
    )
    curve = read_curve(io.StringIO(text))
    assert list(curve.columns) == ["1 Mo", "4 Mo", "1 Yr"]
    np.testing.assert_array_equal(curve, [[1.1, np.nan, 3.1], [1.2, np.nan, 3.2], [1.3, 2.3, 3.3]])


def test_yearly_averages_among_the_months_are_left_out(read):
    with pytest.warns(DataWarning, match="each month; 2 for other periods"):
        rates = read("Title,Rate\n2023,9\n2024 Q1,8\n2024 JAN,1\n2024 FEB,2\n2024 MAR,3")
    assert list(rates) == [1, 2, 3]


@pytest.mark.parametrize(
    "text",
    [
        "1.5\n2.5\n-3.5\n",
        "rate\n1,5\n2,5\n-3,5",
        "My rates\n\nr\n1.5\n2.5\n-3.5\n\nSource: a bank",
        ",0\n0,1.5\n1,2.5\n2,-3.5",
        '"","x"\n"1",1.5\n"2",2.5\n"3",-3.5',
        "t,r\n0,1.5\n0.25,2.5\n0.5,-3.5",
        "1.5, 2.5, -3.5",
        "1.5 2.5 -3.5",
    ],
)
def test_numbers_without_dates(read, text):
    rates = read(text)
    assert list(rates) == [1.5, 2.5, -3.5]
    assert isinstance(rates.index, pd.RangeIndex)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Date,Rate\n2024-01-15,1,5\n2024-01-16,1,6", "row 2 has more cells.*decimal comma"),
        ("2024-01-15,1.4\n2024-01-16,1,6\n2024-01-17,1.5", "row 2 has more cells"),
        ("Date A B\n2024-01-15 1 2\n2024-01-16   2\n2024-01-17 1 2", "row 3 .*spaces"),
        ('Date,Rate\n2024-01-15,"1.5\n2024-01-16,1.6\n2024-01-17,"1.7"', "row 2: a quotation"),
        ("Date,Rate\n2024-01-15,1.5\n,1.6\n2024-01-17,1.7", "row 3: the date is missing"),
        ("Date,Rate\n2024-01-15,1.5\nsoon,1.6\n2024-01-17,1.7", "row 3: 'soon' is not a date"),
        ("Date,Rate\n2O24-01-15,1.5\n2024-01-16,1.6\n2024-01-17,1.7", "row 2: .* is not a date"),
        ("Date,Rate\n2024-01-15,1.5\n2024-01-16,1.6\n20244-01-17,1.7", "row 4: .* is not a date"),
        ("Date,Rate\n2024-01-15,oops\n2024-01-16,1.6\n2024-01-17,1.7", "row 2 .*'oops'"),
        ("2024-01-15,oops\n2024-01-16,1.6\n2024-01-17,1.7", "row 1 .*'oops'"),
        ("Date,Rate\n2024-01-15,1.5\n2024-01-16,1.6\n2024-01-17,oops", "row 4 .*'oops'"),
        ("Date,Rate\n2024-01-15,high\n2024-01-16,higher\n2024-01-17,1.7", "row 2 .*'high'"),
        ("When,Rate\n113/01/17,1.5\n113/01/16,1.6", "row 2: .* not a date in any known spelling"),
        ("Date,Rate\n15 Jan 24 est.,1.5\n16 Jan 24,1.6\n17 Jan 24,1.7", "row 2: .* not a date"),
        ("r\n1.5\n1.6\noops\n1.7", "row 4 .*'oops'"),
        ("r\n1.5\n1.6\n1.7x", "row 4 .*'1.7x'"),
        ("1.4x\n1.5\n1.6\n1.7", "row 1 .*'1.4x'"),
        ("Date,Rate\n", "no column of numbers"),
        ("Date,Rate\n2024-01-15,.\n2024-01-16,.", "no column of numbers"),
        (" \n\n", "is empty"),
        ("", "is empty"),
    ],
)
def test_faults_are_named_with_their_row(read, text, message):
    with pytest.raises(ReadError, match=message):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "Date,Rate\n2024-01-15,1.5\n2024-01-16,1.6\ntoday,1.7",
        "Date,Rate\n,1.7\n2024-01-15,1.5\n2024-01-16,1.6",
        "Date,Rate\ntoday,1.7\n2024-01-16,1.6\n2024-01-15,1.5",
    ],
)
def test_an_undated_rate_at_either_end_is_not_dropped_in_silence(read, text):
    with pytest.warns(DataWarning, match="'1.7' has no date"):
        assert list(read(text)) == [1.5, 1.6]


@pytest.mark.parametrize("row", ["2024-01-18;1.8", "2024-01-18 1.8"])
def test_a_row_with_another_separator_is_no_footnote(read, row):
    with pytest.raises(ReadError, match=r"row 5: .* one separator"):
        read(f"Date,Rate\n2024-01-15,1.5\n2024-01-16,1.6\n2024-01-17,1.7\n{row}")


def test_tables_one_below_the_other_are_joined_only_under_one_title(read):
    text = "{}\nDate,Value\n2023-12-28,1.5\n2023-12-29,1.6\n\n{}\nDate,Value\n2024-01-02,7.5\n"
    text += "2024-01-03,7.6"
    assert len(read(text.format("SOFR 2023", "SOFR 2024"))) == 4
    assert list(read(text.format("SOFR", "EFFR"), "effr")) == [7.5, 7.6]
    with pytest.raises(ReadError, match="'SOFR / Value', 'EFFR / Value'"):
        read(text.format("SOFR", "EFFR"))
