import json

import pandas as pd
import pytest

import rfrate
from rfrate.data.writing import replacing, write_table


def test_text_that_a_spreadsheet_would_run_is_quoted_and_numbers_are_not(tmp_path):
    table = pd.DataFrame({"=A1": [-1.5], "note": ["@x"]}, pd.Index(["+1"], name="name"))
    write_table(table, tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text().splitlines() == ["name,'=A1,note", "'+1,-1.5,'@x"]


def test_json_keeps_every_digit_and_has_no_nan(tmp_path):
    table = pd.DataFrame({"x": [1 / 3, None]}, pd.date_range("2024-01-01", periods=2, name="date"))
    write_table(table, tmp_path / "t.json")
    rows = json.loads((tmp_path / "t.json").read_text())
    assert rows == [{"date": "2024-01-01", "x": 1 / 3}, {"date": "2024-01-02", "x": None}]


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    (path := tmp_path / "t.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(path) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(("name", "message"), [("t.txt", ".csv or .json"), ("no/t.csv", "folder")])
def test_a_bad_destination_is_explained(tmp_path, name, message):
    with pytest.raises(rfrate.SettingError, match=message):
        write_table(pd.DataFrame({"x": [1]}), tmp_path / name)
