"""A command's messages name its options, and leave the user's own words alone."""

import ast
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer

import rfrate
from rfrate.cli.app import app, run
from rfrate.cli.remedies import as_options
from rfrate.core.wording import argument


@pytest.fixture
def yields(tmp_path):
    walk = 3 + 0.03 * np.random.default_rng(1).standard_normal((300, 1)).cumsum(axis=0)
    dates = pd.bdate_range("2023-01-02", periods=300, name="Date")
    table = pd.DataFrame(walk + np.array([0, 0.2, 0.5]), dates, ["3 Mo", "1 Yr", "5 Yr"])
    table.to_csv(path := tmp_path / "my yields.csv")
    return path


def test_a_column_named_like_an_argument_keeps_its_name(tmp_path, capsys):
    (path := tmp_path / "rates.csv").write_text("Date,first_value,dt=1\n2024-01-02,1,2\n")
    assert run(["fit", str(path)]) == 1
    assert "--column: 'first_value', 'dt=1'" in capsys.readouterr().err
    with pytest.raises(rfrate.ReadError, match="column=: 'first_value'"):
        rfrate.read_rates(path)


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_a_failure_in_a_worker_names_the_option(yields, jobs, capsys):
    table = pd.read_csv(yields, index_col=0)
    table.iloc[5, 0] = 0
    table.to_csv(yields)
    model = ["--model", "cir", "--estimator", "ml", "--column", "3 Mo"]
    assert run(["backtest", str(yields), *model, "--window", "200", "--jobs", jobs]) == 0
    assert "Give it a --shift above 0" in " ".join("".join(capsys.readouterr()).split())


def test_a_forecast_of_one_column_says_how_to_use_the_curve(yields, capsys):
    def printed(*options):
        assert run(["forecast", str(yields), "--horizon", "5", "--seed", "1", *options]) == 0
        return capsys.readouterr().out

    assert f"add --curve '{yields}'" in printed("--column", "3 Mo")
    assert "--curve" not in printed("--column", "3 Mo", "--curve", str(yields))
    assert "--curve" not in printed("--column", "5 Yr")


def test_every_argument_that_a_message_names_is_worded_as_a_real_option():
    commands = typer.main.get_command(app).commands.values()
    options = [option for command in commands for option in command.params]
    takes_value = {
        name: not getattr(each, "is_flag", False)
        for each in options
        for name in (*each.opts, *each.secondary_opts)
    }
    calls = [
        [each.value for each in node.args]
        for path in Path(rfrate.__file__).parent.rglob("*.py")
        if "argument(" in (text := path.read_text("utf-8"))
        for node in ast.walk(ast.parse(text))
        if isinstance(node, ast.Call) and getattr(node.func, "id", None) == "argument"
        if all(isinstance(each, ast.Constant) for each in node.args)
    ]
    assert len(calls) > 50
    with as_options():
        worded = {argument(*call) for call in calls}
    for text in worded:
        option, value = re.search(r"(--[\w-]+) ?(.*)", text).groups()
        assert option in takes_value and (takes_value[option] or not value), text
