import json

import numpy as np
import pandas as pd
import pytest

from rfrate.data.reading import describe, read_curve, read_rates
from rfrate.errors import DataWarning, SettingError

TEXT = "Date,Bill (%)\n2024-01-17,1.3\n2024-01-16,.\n2024-01-15,1.1\n2024-01-12,1\n2024-01-12,1"


@pytest.mark.filterwarnings("error")
def test_publishers_files(shared_data, read):
    folder = shared_data / "downloads"
    for expected in json.loads((folder / "expected.json").read_text()):
        rates = read_rates(folder / expected["file"], expected["column"])
        assert read((folder / expected["file"]).read_bytes(), expected["column"]).equals(rates)
        found = {
            "n_obs": len(rates),
            "first_date": f"{rates.index[0]:%Y-%m-%d}",
            "last_date": f"{rates.index[-1]:%Y-%m-%d}",
            "first_value": rates.iloc[0],
            "last_value": rates.iloc[-1],
            "sum": round(rates.sum(), 6),
        }
        assert expected | found == expected


def test_the_treasury_curve_agrees_with_pandas(shared_data, treasury):
    curve = read_curve(shared_data / "treasury_par_yields.csv")
    pd.testing.assert_frame_equal(curve, treasury.dropna(how="all"), check_names=False)


def test_the_series_is_ascending_floats_with_nothing_missing(read):
    dates = pd.to_datetime(["2024-01-12", "2024-01-15", "2024-01-17"]).rename("date")
    rates = read(TEXT)
    pd.testing.assert_series_equal(rates, pd.Series([1.0, 1.1, 1.3], dates, name="Bill (%)"))
    largest = {"percent": 1.3}
    assert rates.attrs == {"units": "percent", "largest": largest, "skipped": 1, "repeated": 1}


def test_units_come_from_the_argument_where_the_file_is_silent(read):
    assert "units" not in read("0.01\n0.02").attrs
    assert read("0.01\n0.02", units="decimal").attrs["units"] == "decimal"


def test_units_that_contradict_the_file_are_taken_with_a_warning(read):
    with pytest.warns(DataWarning, match="states its rates in percent"):
        assert read(TEXT, units="decimal").attrs["units"] == "decimal"


@pytest.mark.parametrize("options", [{"units": "bp"}, {"decimal": ";"}, {"dayfirst": "yes"}])
def test_bad_options(read, options):
    with pytest.raises(SettingError, match=next(iter(options))):
        read(TEXT, **options)


def test_describe(read):
    assert describe(read(TEXT)) == (
        "Bill (%): 3 values from 2024-01-12 to 2024-01-17, daily, percent, "
        "1 missing value skipped, 1 repeated value dropped"
    )
    assert describe(pd.Series(np.ones(1200))) == "rates: 1,200 values, no dates, units not stated"
    months = pd.date_range("2020-01", periods=4, freq="MS")
    assert describe(pd.DataFrame(1.0, months, ["1M", "1Y", "5Y"])) == (
        "1M to 5Y: 3 maturities, 4 dates from 2020-01-01 to 2020-04-01, monthly, units not stated"
    )


def test_describe_keeps_control_characters_off_the_terminal():
    assert describe(pd.Series([1.0], name="a\x1b[2J\nb")).startswith("a [2J b: 1 value,")
