"""A large file gives what the cell-by-cell reader gives: the same rates, warnings and errors."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest

from rfrate.data.reading import read_curve
from rfrate.data.tables import large
from rfrate.errors import ReadError

RNG = np.random.default_rng(1)
DAYS = pd.bdate_range("2015-01-01", periods=600, name="Date")
WIDE = pd.DataFrame(RNG.normal(2, 2, (600, 3)), DAYS, ["3M", "1Y", "5Y"])
SHORT = WIDE.round(3).mask(RNG.random(WIDE.shape) < 0.05)
LONG = SHORT.reset_index().melt("Date", var_name="Tenor", value_name="Rate (%)")
PLAIN = SHORT.to_csv(lineterminator="\n")
LAYOUTS = {
    "wide": PLAIN,
    "every digit": WIDE.to_csv(),
    "newest first": SHORT[::-1].to_csv(date_format="%m/%d/%Y", na_rep="ND", lineterminator="\r\n"),
    "decimal commas": SHORT.to_csv(sep=";", decimal=",", date_format="%d.%m.%y", na_rep=".."),
    "titles and notes": f"\ufeffSpot rates (%)\n\n{PLAIN}\nSource: a bank\nsoon,1.5,,",
    "padded": PLAIN.replace(",", ", "),
    "percent signs": SHORT.to_csv(float_format="%.2f%%", date_format="%d %b %Y"),
    "a column that falls below -99": WIDE.assign(Flow=WIDE["3M"].round(2) * 100).to_csv(),
    "hours": SHORT.set_axis(pd.date_range("2020", periods=600, freq="h")).to_csv(),
    "a late start": SHORT.assign(**{"7Y": SHORT["5Y"][301:305]}).to_csv(),
    "long": LONG.to_csv(index=False),
    "long, by date, quoted": LONG.sort_values("Date").assign(Name="Dépôt, à vue").to_csv(quoting=1),
    "long, numbered": LONG.assign(
        Tenor=LONG["Tenor"].map({"3M": "0.50", "1Y": "1.0", "5Y": "5"})
    ).to_csv(index=False),
}
# What stands in place of one line, between those of the sample.
LINES = [
    *[
        f"2016-02-27,{cell},2,3"
        for cell in ("oops", "inf", "True", "-999", "(0.5)", "n.a.", "4.5 p")
    ],
    *["2016-02-27,1,5,2,3", "2016-02-27,1", "2016-02-27;1;2;3", '2016-02-27,"1,2,3', ",1,2,3"],
    *[
        "2016-02-30,1,2,3",
        "2015-01-02,1,2,3",
        "27 February 2016 00:00,1,2,3",
        " 2016-02-27 ,1 ,2,3",
    ],
    *["2016-02-27\u200b,1,2,3", "2016-02-27,1\r2016-02-28,2", "2016,1,2,3", "2015-16,,,", ""],
    *["Date,1Y,3M,5Y", '2016-02-27, "1,5",2,3', "2016-02-27, NA, 2, 3", "  "],
]


@pytest.fixture
def both(monkeypatch):
    """Asserts that the two readers agree on a text, and says whether the quick one took it."""
    monkeypatch.setattr(large, "_END_BYTES", 600)
    monkeypatch.setattr(large, "_BLOCK_BYTES", 3000)

    def outcome(text, smallest):
        monkeypatch.setattr(large, "SMALLEST_BYTES", smallest)
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                curve = read_curve(io.BytesIO(text.encode()))
            except ReadError as error:
                return str(error)
        return curve.to_csv(), curve.attrs, [str(warning.message) for warning in caught]

    def both(text):
        assert outcome(text, np.inf) == outcome(text, 0)
        return large.read_large(io.BytesIO(text.encode()), "", None, None) is not None

    return both


@pytest.mark.parametrize("name", LAYOUTS)
def test_plain_layouts_take_the_quick_way(both, name):
    assert both(LAYOUTS[name])


@pytest.mark.parametrize("line", LINES)
def test_every_check_is_made_between_the_sampled_lines(both, line):
    lines = PLAIN.splitlines()
    lines.insert(302, line)
    text = "\n".join(lines)
    assert (
        not line
        or f"{line}\n".encode() not in large._sample(io.BytesIO(text.encode()), len(text))[1]
    )
    both(text)


def test_a_series_whose_name_is_longer_than_any_in_the_sample(both):
    rare = LONG.copy()
    rare.loc[[301, 302], "Tenor"] = ["Swap rate for 10 years", "Swap rate for 20 years"]
    assert both(rare.to_csv(index=False))


def test_a_blank_line_does_not_draw_in_the_footer(both):
    lines = PLAIN.splitlines()
    assert not both("\n".join([*lines[:302], "", *lines[302:], "", "Mean,1,2,3"]))


def test_a_carriage_return_in_the_title_shifts_no_row(both):
    both(f"Rates\rin percent\n{PLAIN}")


def test_a_decimal_comma_that_spills_into_an_unnamed_column(both):
    lines = [f"{line}," for line in PLAIN.splitlines()[1:]]
    lines[302] = lines[302][:10] + ",1,5,2,3"
    assert not both("\n".join(["Date,3M,1Y,5Y", *lines]))


def test_the_rates_are_those_that_were_written(tmp_path):
    days = pd.bdate_range("1990-01-01", periods=6000, name="date")
    yields = pd.DataFrame(RNG.normal(2, 2, (6000, 3)), days, WIDE.columns)
    yields.to_csv(path := tmp_path / "yields.csv")
    assert path.stat().st_size > large.SMALLEST_BYTES
    pd.testing.assert_frame_equal(read_curve(path), yields, check_freq=False, check_exact=True)


@pytest.mark.filterwarnings("ignore:.*is ambiguous")
def test_a_wide_monthly_database_with_a_row_of_codes_and_a_last_row_of_commas(read):
    months = [f"{day.month}/1/{day.year}" for day in pd.date_range("1959", periods=743, freq="MS")]
    table = pd.DataFrame(RNG.uniform(1, 9, (743, 127)).round(4), months).add_prefix("S")
    table.iloc[600, 5], table.iloc[:400, 3] = -3000, np.nan
    header, body = table.to_csv(index_label="sasdate").split("\n", 1)
    text = f"{header}\nTransform:{',2' * 127}\n{body}{',' * 127}\n"
    assert large.read_large(io.BytesIO(text.encode()), "", None, None) is not None
    for name in ("S5", "S3", "S100"):
        np.testing.assert_array_equal(read(text, name), table[name].dropna())
