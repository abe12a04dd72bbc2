"""Random series, written in random layouts, come back unchanged."""

import csv
import io

import numpy as np
import openpyxl
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

DATE_SPELLINGS = [
    *["%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d.%m.%y"],
    *["%m/%d/%y", "%d %b %y", "%d-%b-%Y", "%b %d, %Y", "%A, %d %B %Y", "%Y-%m-%dT00:00:00Z"],
]
PREAMBLES = [[], [["Money market"], []], [["Source", "A bank"], ["Saved", "2025-03-01"], []]]
FOOTERS = [[], [[], ["Note: rates are provisional, as of 1 March 2025."]], [["", ""]]]


def choose(draw, *options):
    return draw(st.sampled_from(options))


@st.composite
def series(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    start = pd.Timestamp("1975-01-01") + pd.Timedelta(days=draw(st.integers(0, 16_000)))
    dates = pd.date_range(
        start, periods=draw(st.integers(25, 70)), freq=choose(draw, "B", "W", "ME")
    )
    values = rng.normal(choose(draw, 0, 4, 40), choose(draw, 0, 1), len(dates))
    rates = pd.Series(values.round(draw(st.integers(0, 6))), dates)
    return rates.mask(rng.random(len(dates)) < choose(draw, 0, 0.1, 0.5))


@st.composite
def rows_of(draw, rates):
    dates = list(rates.index.strftime(choose(draw, *DATE_SPELLINGS)))
    mark, minus, sign = choose(draw, ".", ","), choose(draw, "-", "−"), choose(draw, "", "%", " %")
    missing = choose(draw, "", ".", "ND", "N/A", "null", "-")
    cells = [
        missing if np.isnan(rate) else f"{rate:.10g}".replace(".", mark).replace("-", minus) + sign
        for rate in rates
    ]
    if draw(st.booleans()):
        dates, cells = dates[::-1], cells[::-1]
    other = [f"9{mark}5"] * len(dates)
    shape = choose(draw, "columns", "long", "across")
    if shape == "across":
        return [["Series", *dates], ["Other", *other], ["Dépôt", *cells]]
    if shape == "long":
        header = [["Date", "Series", "Value"]]
        body = [[day, "Dépôt", cell] for day, cell in zip(dates, cells, strict=True)]
        body += [[day, "Other", cell] for day, cell in zip(dates, other, strict=True)]
    else:
        header = [["Date", "Dépôt", "Other"], *choose(draw, [], [["", "% p.a.", "% p.a."]])]
        body = [list(row) for row in zip(dates, cells, other, strict=True)]
    body.insert(draw(st.integers(0, len(body))), ["", "", ""])
    order = draw(st.permutations(range(3)))
    return [[row[column] for column in order] for row in header + body]


@st.composite
def files(draw):
    rates = draw(series())
    rows = [*choose(draw, *PREAMBLES), *draw(rows_of(rates)), *choose(draw, *FOOTERS)]
    if draw(st.integers(0, 9)) == 0:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(file := io.BytesIO())
        return rates, file.getvalue()
    csv.writer(
        text := io.StringIO(),
        delimiter=choose(draw, ",", ";", "\t", "|"),
        quoting=choose(draw, csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
        lineterminator=choose(draw, "\n", "\r\n", "\r"),
    ).writerows(rows)
    legacy = [] if "−" in text.getvalue() else ["cp1252"]
    return rates, text.getvalue().encode(choose(draw, "utf-8", "utf-8-sig", "utf-16", *legacy))


def assert_read_back(read, rates, content):
    read_back = read(content, "dépôt")
    assert list(read_back.items()) == list(rates.dropna().items())
    assert read_back.attrs["skipped"] == rates.isna().sum()


@settings(max_examples=75, deadline=None, derandomize=True, database=None)
@given(files())
def test_round_trip(read, file):
    assert_read_back(read, *file)
