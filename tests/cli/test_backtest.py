import json

import numpy as np
import pandas as pd
import pytest

import rfrate
from rfrate.cli.app import run

FILE = ["backtest", "daily-treasury-rates.csv", "--since", "2023-06"]
QUICK = [*FILE, "--column", "3 Mo", "--estimator", "ml", "--seed", "1"]

pytestmark = pytest.mark.usefixtures("workspace")


def printed_by(arguments, capsys):
    status = run(arguments)
    out, err = capsys.readouterr()
    assert (status, err) == (0, "")
    return out


def saved_table():
    return pd.read_csv("table.csv", index_col="contender")


def test_without_arguments_it_prints_a_quiet_table_of_the_built_in_series(capsys):
    out = printed_by(["backtest"], capsys)
    assert "Using --window 40 --horizon 4 --step 3" in out
    rows = [line.rsplit(maxsplit=8) for line in out.split("\n\n")[2].splitlines()[1:]]
    ratios = {row[0]: float(row[2]) for row in rows}
    models = {"Merton", "Vasicek", "CIR", "MOU", "CEV"}
    assert set(ratios) == models | {"Recommended", "OLS", "No change"}
    assert max(ratios, key=ratios.get) == "OLS"
    assert {row[-1] for row in rows} == {"0"}
    assert "Warning" not in out


def test_it_saves_what_the_library_gives(capsys, workspace):
    options = "--window 100 --horizon 5 --step 50 --expanding --level 0.8 --paths 40 --model cir"
    files = "--out table.csv --forecasts all.json --plot errors.png --report page.html"
    out = printed_by([*QUICK, *options.split(), *files.split()], capsys)
    expected = rfrate.backtest(
        rfrate.read_rates(FILE[1], "3 Mo")["2023-06":],
        {"CIR": (rfrate.CIR, rfrate.MaximumLikelihood())},
        window=100,
        horizon=5,
        step=50,
        level=0.8,
        n_paths=40,
        expanding=True,
        seed=1,
    )
    assert str(expected) in out
    assert "Using" not in out
    pd.testing.assert_frame_equal(saved_table(), expected.table)
    assert len(json.loads((workspace / "all.json").read_text())) == len(expected.forecasts)
    assert (workspace / "errors.png").read_bytes().startswith(b"\x89PNG")
    assert expected.verdict in (workspace / "page.html").read_text("utf-8")


def test_zeros_are_counted_once_and_a_shift_mends_them(capsys):
    yields = pd.read_csv(FILE[1], index_col=0)
    yields.loc["2023-06-15", "3 Mo"] = 0
    yields.to_csv(FILE[1])
    arguments = [*QUICK, "--model", "cir", "--step", "10", "--out", "table.csv"]
    assert printed_by(arguments, capsys).count("CIR failed at 2 of 13 origins") == 1
    assert saved_table().loc["CIR", "failed"] == 2
    printed_by([*arguments, "--shift", "1"], capsys)
    assert saved_table().loc["CIR", "failed"] == 0


def test_several_columns_of_unequal_length(capsys):
    yields = pd.read_csv(FILE[1], index_col=0)
    yields.loc[:"2023-08-31", "10 Yr"] = np.nan
    yields.to_csv(FILE[1])
    options = ["--column", "10 Yr", "--model", "recommended", "--units", "percent"]
    out = printed_by([*QUICK, *options, "--out", "table.csv"], capsys)
    assert "Ratio by series" in out
    assert "percentage points" in " ".join(out.split())
    assert list(saved_table()["series"]) == ["3 Mo"] * 3 + ["10 Yr"] * 3


def test_a_dated_split(capsys):
    split = ["--train", "2024-01:2024-06-28", "--test", "2024-07-01:2024-07-31"]
    out = printed_by([*QUICK, "--model", "vasicek", *split, "--out", "table.csv"], capsys)
    rates = rfrate.read_rates(FILE[1], "3 Mo")
    errors = rates["2024-07-01":"2024-07-31"] - rates["2024-06-28"]
    assert saved_table().loc["No change", "mae"] == pytest.approx(errors.abs().mean())
    assert "Diebold" not in out


def test_the_curve_reaches_a_model_that_takes_one(capsys):
    arguments = [*QUICK, "--model", "hull-white", "--units", "percent", "--out", "table.csv"]
    printed_by(arguments, capsys)
    without = saved_table().loc["HullWhite"]
    printed_by([*arguments, "--curve", FILE[1]], capsys)
    assert saved_table().loc["HullWhite", "failed"] == 0
    assert saved_table().loc["HullWhite", "rmse"] != without["rmse"]


def test_a_users_class_competes_with_its_namesake(capsys, workspace):
    (workspace / "rival.py").write_text("import rfrate\nclass CIR(rfrate.Vasicek): pass\n")
    printed_by([*QUICK, "--model", "cir", "--model", "rival:CIR", "--out", "table.csv"], capsys)
    assert set(saved_table().index) == {"cir", "rival:CIR", "OLS", "No change"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--train 2024-01:2024-06", "needs --test START:END"),
        ("--train 2024-01:2024-06 --test 2024-07:2024-08 --window 9", "replace --window"),
        ("--window 5000", "Try window="),
        ("--horizon 0", "horizon must be"),
        ("--model nelson", "Unknown model"),
        ("--report page.pdf", "must end in"),
        ("--jobs 0", "number of workers"),
    ],
)
def test_a_mistake_is_one_line(options, message, capsys):
    assert run([*QUICK, *options.split()]) == 1
    error = capsys.readouterr().err
    assert message in error
    assert error.count("\n") == 1
