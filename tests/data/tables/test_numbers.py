import pytest

from rfrate.errors import DataWarning, ReadError


def column(*cells, name="Rate"):
    rows = (f"2024-01-{day:02};{cell}" for day, cell in enumerate(cells, 1))
    return "\n".join([f"Date;{name}", *rows])


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *[("−0,5", -0.5), ("–0.5", -0.5), ("- 0.5", -0.5), ("(0.50)", -0.5), ("+.5", 0.5)],
        *[("5E-1", 0.5), ("5,0e-01", 0.5), ("0,5\u00a0%", 0.5), ("%0,5", 0.5), ("０．５", 0.5)],
        *[("1,234.5", 1234.5), ("1.234,5", 1234.5), ("1 234,5", 1234.5), ("1'234.5", 1234.5)],
        *[("4,125", 4.125), ("4.125", 4.125), ("4.5 p", 4.5), ("'4.5", 4.5)],
    ],
)
def test_spellings(read, cell, value):
    assert list(read(column("2", cell))) == [2, value]


@pytest.mark.parametrize(
    "mark",
    [
        "",
        ".",
        "..",
        "ND",
        "N/A",
        "n.a.",
        "n/d",
        "null",
        "NaN",
        "-",
        "—",
        ":",
        "#N/A N/A",
        "-999.99",
    ],
)
def test_marks_for_a_missing_value_are_counted(read, mark):
    rates = read(column("1.5", mark, "2.5"))
    assert list(rates) == [1.5, 2.5]
    assert rates.attrs["skipped"] == 1


@pytest.mark.parametrize(
    "cell",
    [
        "about 4",
        "4.2.1",
        "4,2,1",
        "inf",
        "1e999",
        "1_0",
        "#DIV/0!",
        "4.5¹",
        "4 5",
        "$4",
        "--4",
        "e",
    ],
)
def test_any_other_cell_is_reported_with_its_row(read, cell):
    with pytest.raises(ReadError, match=r"row 3 of 'Rate': .* neither a number nor"):
        read(column("1.5", cell, "2.5"))


def test_a_fault_in_another_column_does_not_matter(read):
    assert list(read(column("1;oops", "2;3", name="A;B"), "A")) == [1, 2]


def test_a_mark_that_reads_two_ways_needs_the_option(read):
    text = column("950.5", "1,025")
    with pytest.raises(ReadError, match=r"row 3.*'1,025'.*decimal="):
        read(text)
    assert list(read(text, decimal=".")) == [950.5, 1025]
    assert list(read(text, decimal=",")) == [950.5, 1.025]


def test_percent_signs_state_the_units_and_keep_the_scale(read):
    rates = read(column("4.5%", "4.6 %", "4.7"))
    assert list(rates) == [4.5, 4.6, 4.7]
    assert rates.attrs["units"] == "percent"


def test_percentages_mixed_with_fractions_are_refused(read):
    with pytest.raises(ReadError, match=r"row 4.*no percent sign"):
        read(column("4.5%", "4.6%", "0.047"))


def test_basis_points_are_not_passed_off_as_percent(read):
    with pytest.warns(DataWarning, match="basis points"):
        assert "units" not in read(column("450", "460", name="Rate (bps)")).attrs
