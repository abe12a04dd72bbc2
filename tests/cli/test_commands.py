"""fit, forecast and simulate: what they print and save, and how they fail."""

import io
import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rfrate
from rfrate.cli.app import run

FILE = ["daily-treasury-rates.csv", "--column", "3 Mo"]
pytestmark = [
    pytest.mark.usefixtures("workspace"),
    pytest.mark.filterwarnings("ignore::rfrate.FitWarning"),
]


def rates():
    return rfrate.read_rates(FILE[0], FILE[2])


def test_fit_says_what_it_read_and_saves_the_librarys_table(capsys):
    assert run(["fit", *FILE, "--model", "CIR", "--estimator", "ml", "--out", "fit.csv"]) == 0
    expected = rfrate.CIR(rates()).fit(rfrate.MaximumLikelihood())
    np.testing.assert_allclose(pd.read_csv("fit.csv", index_col=0), expected.table)
    printed = capsys.readouterr().out
    assert printed.startswith(f"Read 3 Mo: {len(rates()):,} values")
    assert expected.summary() in printed


def test_fit_passes_on_settings_and_priors_and_saves_draws(capsys):
    options = ["--set", "draws=300", "--prior", "kappa=gamma(2, scale=0.5)", "--seed", "3"]
    assert run(["fit", *options, "--draws", "draws.csv", "--diagnostics"]) == 0
    estimator = rfrate.Bayes(300, prior={"kappa": stats.gamma(2, scale=0.5)})
    expected = rfrate.Vasicek(rfrate.load_tbill(), seed=3).fit(estimator).draws
    np.testing.assert_allclose(pd.read_csv("draws.csv", index_col=0), expected)
    assert "Ljung-Box" in capsys.readouterr().out


def test_fit_ranks_several_models_and_plots_the_best(capsys):
    options = ["--estimator", "gibbs", "--diagnostics", "--plot", "a.svg", "--plot-kind", "trace"]
    assert run(["fit", "--model", "vasicek", "--model", "cev", *options, "--out", "a.json"]) == 0
    assert [row["fit"] for row in json.loads(Path("a.json").read_text())] == ["CEV", "Vasicek"]
    assert "gamma" in Path("a.svg").read_text()
    assert "autocorrelation_time" in capsys.readouterr().out


def test_forecast_is_the_recommended_one_unless_a_model_is_named():
    assert run(["forecast", *FILE, "--horizon", "7", "--seed", "1", "--out", "a.csv"]) == 0
    assert run(["forecast", *FILE, "--model", "merton", "--seed", "1", "--out", "b.csv"]) == 0
    recommended, model = (pd.read_csv(name, index_col=0) for name in ("a.csv", "b.csv"))
    np.testing.assert_allclose(recommended, rfrate.forecast(rates(), 7, seed=1).to_frame())
    np.testing.assert_allclose(model, rfrate.Merton(rates(), seed=1).fit().forecast(40).to_frame())


def test_simulate_saves_every_path_of_the_right_law():
    params = ["--params", "kappa=0.5,theta=0.03,sigma=0.02", "--start", "0.05", "--dt", "1/12"]
    options = ["--horizon", "12", "--paths", "4000", "--seed", "1"]
    assert run(["simulate", *params, *options, "--out", "p.csv", "--plot", "p.png"]) == 0
    paths = pd.read_csv("p.csv", index_col=0)
    assert paths.shape == (12, 4000)
    assert paths.iloc[-1].std() == pytest.approx(0.015901, rel=0.04)
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")


def test_a_users_class_and_standard_input(workspace, capsys, monkeypatch):
    shutil.copy(Path(__file__).parents[2] / "examples" / "three_halves.py", workspace / "mine.py")
    column = "\n".join(map(str, rates())).encode()
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(column)))
    assert run(["fit", "-", "--model", "mine:ThreeHalves", "--dt", "1/252"]) == 0
    assert "ThreeHalves fitted by Bayes()" in capsys.readouterr().out


def test_a_columns_name_stays_text_in_a_plot():
    rates().rename(r"=1+$\frac{a$").to_csv("odd.csv")
    assert run(["forecast", "odd.csv", "--plot", "fan.svg"]) == 0
    assert "frac{a" in Path("fan.svg").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fit", "absent.csv"], "absent.csv"),
        (["fit", FILE[0]], "3 Mo"),
        (["fit", "--model", "vasichek"], "Choose from merton"),
        (["fit", "--model", "nowhere:Thing"], "Cannot import"),
        (["fit", "--model", "json:JSONDecoder"], "no subclass of RfRate"),
        (["fit", "--estimator", "ml", "--prior", "beta=expon()"], "no setting 'prior'"),
        (["fit", "--prior", "beta=print(1)"], "scipy.stats distribution"),
        (["fit", "--prior", "mu=norm()"], "'mu'"),
        (["fit", "--estimator", "ml", "--draws", "a.csv"], "makes no draws"),
        (
            ["fit", "--plot", "a.png", "--plot-kind", "trace"],
            "Choose from 'coefficients', 'errors'",
        ),
        (["fit", "--out", "a.xls"], ".csv"),
        (["forecast", "--horizon", "0"], "--horizon"),
        (["forecast", "--level", "95"], "between 0 and 1"),
        (["forecast", "--since", "2030"], "The data run 1959"),
        (["forecast", "--plot", "no/folder/a.png"], "folder"),
        (["simulate", "--params", "alpha=1"], "--start"),
        (["simulate", "--params", "alpha=1", "--start", "1"], "'beta' is missing"),
        (["simulate", "--paths", "1000000000", "--horizon", "100000"], "memory"),
    ],
)
def test_an_error_is_a_line_or_two_and_leaves_no_file(arguments, message, workspace, capsys):
    assert run(arguments) != 0
    error = capsys.readouterr().err
    assert message in error
    assert error.startswith("Error: ")
    assert len(error.splitlines()) <= 2
    assert [path.name for path in workspace.iterdir()] == [FILE[0]]


def test_the_program_exits_with_the_errors_status():
    command = [sys.executable, "-m", "rfrate", "fit", "absent.csv"]
    finished = subprocess.run(command, capture_output=True, text=True)
    assert finished.returncode == 1
    assert "Traceback" not in finished.stderr


def test_every_publishers_file_goes_through_forecast(shared_data, capsys):
    folder = shared_data / "downloads"
    expected = json.loads((folder / "expected.json").read_text("utf-8"))
    for facts in expected:
        name = facts["file"]
        column = ["--column", facts["column"]] if facts.get("column") else []
        assert run(["forecast", str(folder / name), *column, "--out", "a.csv"]) == 0, name
        assert f"{facts['n_obs']:,} values" in capsys.readouterr().out
        assert pd.read_csv("a.csv").eval("lower < upper").all()


def test_the_parameters_for_another_command_include_the_shift(capsys):
    assert run(["fit", "--model", "cir", "--shift", "1", "--estimator", "ml"]) == 0
    assert "--shift 1%" in capsys.readouterr().out


def test_fit_holds_tests_and_tables_as_python_does(tmp_path, capsys):
    rates, estimator = rfrate.load_tbill(), rfrate.MaximumLikelihood()
    models = ["--model", "cev", "--model", "cir", "--against", "cev", "--estimator", "ml"]
    files = ["--out", str(tmp_path / "t.csv"), "--latex", str(tmp_path / "t.tex")]
    assert run(["fit", *models, "--fixed", "beta=0.2", "--test", "sigma=0.6", *files]) == 0
    fits = [cls(rates, fixed={"beta": 0.2}).fit(estimator) for cls in (rfrate.CEV, rfrate.CIR)]
    lr = 2 * (fits[0].log_likelihood - fits[1].log_likelihood)
    assert pd.read_csv(tmp_path / "t.csv")["lr"].max() == pytest.approx(lr)
    assert f"{lr:.2f}" in (tmp_path / "t.tex").read_text()
    printed = capsys.readouterr().out
    assert f"{fits[1].test({'sigma': 0.6})['statistic']:.4g}" in printed
    assert "--fixed beta=0.2" in printed
    assert run(["fit", "--estimator", "ml", "--set", "start={'beta': 1}", "--mean-reversion"]) == 0
    assert (
        f"{rfrate.Vasicek(rates).fit(estimator).mean_reversion()['upper']:.4g}"
        in capsys.readouterr().out
    )


def test_a_model_is_tested_against_its_own_restriction(tmp_path):
    options = "--model cev --fixed gamma=0.5 --against cev --estimator ml --out"
    assert run(["fit", *options.split(), str(tmp_path / "t.csv")]) == 0
    rates, estimator = rfrate.load_tbill(), rfrate.MaximumLikelihood()
    free, held = (cls(rates).fit(estimator).log_likelihood for cls in (rfrate.CEV, rfrate.CIR))
    assert pd.read_csv(tmp_path / "t.csv")["lr"].max() == pytest.approx(2 * (free - held), abs=0.05)
