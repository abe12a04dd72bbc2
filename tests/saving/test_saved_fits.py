import json
import pickle
import sys
import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rfrate
from examples.card_style import Momentum
from examples.three_halves import ThreeHalves
from rfrate import Vasicek, load
from rfrate.cli.app import run
from rfrate.saving.document import VERSION
from rfrate.thesis import rfRateMerton
from tests.saving.fits import EARLY, FOLDER, LATER, MAKERS, ML, RATES, figures, made

pytestmark = pytest.mark.filterwarnings("ignore::rfrate.FitWarning")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "fit.json"


def assert_reloads(fit, path, model=None):
    fit.save(path)
    with warnings.catch_warnings(action="error"):
        loaded = load(path, model)
    assert type(loaded) is type(fit)
    assert loaded.summary() == fit.summary()
    pd.testing.assert_frame_equal(loaded.table, fit.table, check_exact=True)
    ours, theirs = loaded.forecast(5), fit.forecast(5)
    np.testing.assert_array_equal(ours.paths, theirs.paths)
    pd.testing.assert_index_equal(ours.index, theirs.index)
    return loaded


@pytest.mark.parametrize("name", MAKERS)
def test_a_loaded_fit_is_the_saved_one_to_the_bit(name, path):
    loaded = assert_reloads(made(name), path)
    np.testing.assert_equal(figures(loaded), figures(made(name)))
    json.loads(path.read_text(), parse_constant=pytest.fail)  # strict JSON has no NaN
    loaded.save(again := path.with_name("again.json"))
    assert json.loads(again.read_text()) == json.loads(path.read_text())


@pytest.mark.parametrize("version", range(1, VERSION + 1))
@pytest.mark.parametrize("name", MAKERS)
def test_the_files_of_every_version_open(name, version):
    folder = FOLDER / f"version_{version}"
    with warnings.catch_warnings(action="error"):
        fit = load(folder / f"{name}.json")
    for figure, value in json.loads((folder / "expected.json").read_text())[name].items():
        np.testing.assert_allclose(figures(fit)[figure], value, rtol=1e-7)
    assert fit.summary()
    assert np.isfinite(fit.forecast(3).paths).all()
    if hasattr(fit, "update"):
        assert len(fit.update(LATER).path) == len(RATES) - 1


@pytest.mark.parametrize(
    "estimator",
    [
        rfrate.QuasiMaximumLikelihood(),
        rfrate.LeastSquares(),
        rfrate.MethodOfMoments(),
        rfrate.MaximumLikelihood("kessler"),
        rfrate.Bayes(200),
        rfrate.Metropolis(200, 50),
    ],
    ids=repr,
)
def test_a_users_model_by_each_estimator(estimator, path):
    fit = ThreeHalves(EARLY, 50, seed=1).fit(estimator)
    loaded = assert_reloads(fit, path, ThreeHalves)
    assert (loaded.estimator, loaded.bond_price(2)) == (estimator, fit.bond_price(2))
    with pytest.raises(rfrate.SettingError, match=r"load\(path, model=ThreeHalves\)"):
        load(path)
    with pytest.raises(rfrate.SettingError, match="not of CIR"):
        load(path, rfrate.CIR)


@pytest.mark.parametrize("half_life", [None, 0.1])
@pytest.mark.parametrize("prior", [None, {"sigma": stats.gamma(2, scale=0.05)}])
def test_a_filter_goes_on_from_where_it_was_saved(half_life, prior, path):
    estimator = rfrate.ParticleFilter(100, prior=prior, half_life=half_life)
    fit = rfrate.CIR(RATES[:40], 50, seed=1).fit(estimator).update(RATES[40:60])
    ours, theirs = assert_reloads(fit, path).update(LATER), fit.update(LATER)
    pd.testing.assert_frame_equal(ours.draws, theirs.draws, check_exact=True)
    pd.testing.assert_frame_equal(ours.path, theirs.path, check_exact=True)
    assert ours.log_evidence == theirs.log_evidence


@pytest.mark.filterwarnings("ignore::rfrate.DataWarning")
@pytest.mark.parametrize(
    "rates",
    [
        list(EARLY),
        EARLY.tz_localize("America/New_York"),
        EARLY.tz_localize("UTC").tz_convert("+05:30"),
        pd.concat([EARLY[:20], EARLY[45:]]),
    ],
    ids=["undated", "a zone", "an offset", "a hole"],
)
@pytest.mark.parametrize("bits", [np.random.PCG64, np.random.MT19937])
def test_any_dates_and_a_generator_survive(rates, bits, path):
    assert_reloads(Vasicek(rates, 50, seed=np.random.Generator(bits(1))).fit(ML), path)


def test_an_own_forecast_estimator_and_prior_survive(path):
    class Fixed(rfrate.Estimator):
        def estimate(self, model):
            return [0.05, 1, 0.02]

    class Flat(stats.rv_continuous):
        def _cdf(self, x):
            return x / 20

        def _pdf(self, x):
            return 0 * x + 1 / 20

        def _ppf(self, q):
            return 20 * q

    normals = np.random.default_rng(1).standard_normal((50, 60))
    assert_reloads(
        Momentum(EARLY, 50, normals, seed=1).fit(rfrate.MSECalibration()), path, Momentum
    )
    assert_reloads(rfRateMerton(EARLY, 50).fit(rfrate.MSECalibration()), path)
    assert_reloads(Vasicek(EARLY, 50, seed=1).fit(Fixed()), path)
    prior = {"kappa": Flat(a=0, b=20, name="uniform")()}
    Vasicek(EARLY, 50, seed=1).fit(rfrate.Bayes(100, prior=prior)).save(path)
    assert "Bayes(draws=100, prior=...)" in load(path).summary()
    with pytest.raises(rfrate.SettingError, match="your own code"):
        Vasicek(EARLY, 50, seed=1).fit(rfrate.ParticleFilter(50, prior=prior)).save(path)


class Scaled(Vasicek):
    def __init__(self, rates, scale=1.0, shape=None, **options):
        super().__init__(rates, **options)
        self.scale, self.shape = scale, shape

    def diffusion(self, r, t, p):
        return self.scale * p.sigma * (self.shape or np.ones_like)(r)


def test_a_subclass_own_arguments_are_saved_or_asked_for(path):
    assert_reloads(Scaled(EARLY, 3.0, seed=1).fit(ML), path, Scaled)
    fit = Scaled(EARLY, 3.0, np.sqrt, seed=1).fit(ML)
    with pytest.warns(rfrate.RfRateWarning, match=r"partial\(Scaled, shape="):
        assert_reloads(fit, path, partial(Scaled, shape=np.sqrt))
    with pytest.warns(rfrate.FitWarning, match="have changed since"):
        load(path, Scaled)


def edited(text, **changes):
    document = json.loads(text)
    for place, value in changes.items():
        *outer, last = place.split("__")
        (document[outer[0]] if outer else document)[last] = value
    return json.dumps(document)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text[: len(text) // 2], "cut short"),
        (lambda text: "", "cut short"),
        (lambda text: "date,rate\n2024-01-01,3", "not a saved fit"),
        (lambda text: '[{"parameter": "alpha"}]', "not a saved fit"),
        (lambda text: pickle.dumps([1]).decode("latin-1"), "not a saved fit"),
        (partial(edited, version=VERSION + 1), "Upgrade rfrate"),
        (partial(edited, results={}), "damaged"),
        (partial(edited, results__params={"alpha": 1, "beta": -1, "sigma": 1}), "beta must be"),
        (partial(edited, model__class="this:main"), "no RfRate is named"),
        (partial(edited, estimator__class="write_report"), "no Estimator is named"),
        (partial(edited, kind={"type": "law", "name": "test", "args": [], "kwds": {}}), "damaged"),
    ],
)
def test_a_file_that_cannot_be_read_is_explained_and_runs_nothing(spoil, message, path):
    made("calibration").save(path)
    path.write_text(spoil(path.read_text()), "latin-1")
    with pytest.raises(rfrate.ReadError, match=message):
        load(path)
    assert "this" not in sys.modules


def test_the_commands_save_and_load(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    EARLY.to_csv("early.csv")
    RATES.to_csv("all.csv")
    fitting = "early.csv --units decimal --estimator particle-filter --set n_particles=50 --seed 1"
    for command in ("fit", "forecast", "simulate", "curve"):
        assert run(f"{command} {fitting} --save {command}.json --out fresh.csv".split()) == 0
        assert run(f"{command} --load {command}.json --out loaded.csv".split()) == 0
        assert (tmp_path / "loaded.csv").read_text() == (tmp_path / "fresh.csv").read_text()
    assert run(["fit", "all.csv", "--load", "fit.json", "--save", "later.json"]) == 0
    assert "with 10 more rates" in capsys.readouterr().out
    assert load("later.json").n_transitions == 69
    assert run(["simulate", "--load", "fit.json", "--paths", "7", "--out", "paths.csv"]) == 0
    assert pd.read_csv("paths.csv", index_col=0).shape == (40, 7)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("fit --load fit.json --estimator ml", "has its model and its estimator"),
        ("fit rates.csv --load fit.json", "only a particle filter"),
        ("fit --load fit.json --out fit.json", "would be lost"),
        ("fit --model cir --model cev --save new.json", "one fit"),
        ("forecast --save new.json", "no fit to save"),
        ("backtest --load fit.json", "afresh"),
        ("fit --load absent.json", "absent.json"),
    ],
)
def test_a_misused_file_is_refused(arguments, message, path, monkeypatch, capsys):
    monkeypatch.chdir(path.parent)
    made("calibration").save(path)
    assert run(arguments.split()) == 1
    assert message in capsys.readouterr().err


def test_a_loaded_fit_takes_the_units_it_lacks_and_only_its_own_series(workspace, capsys):
    file = "daily-treasury-rates.csv"
    fitting = "--since 2024 --until 2024-03 --estimator particle-filter --set n_particles=50"
    assert run(["fit", file, "--column", "3 Mo", *fitting.split(), "--save", "fit.json"]) == 0
    assert run(["curve", "--load", "fit.json"]) == 1
    assert "--units percent" in capsys.readouterr().err
    assert run(f"curve --load fit.json --units percent --curve {file} --quotes zero".split()) == 0
    assert "2024-03-29" in capsys.readouterr().out
    for since in ("2024", "2024-04"):
        assert run(["fit", file, "--column", "10 Yr", "--since", since, "--load", "fit.json"]) == 1
        assert "do not go on" in capsys.readouterr().err


class Popping(Vasicek):
    def __init__(self, rates, *arguments, **options):
        self.extra = options.pop("extra", 0)
        super().__init__(rates, *arguments, **options)

    def pricing_drift(self, r, t, p, risk_premium):
        return super().pricing_drift(r, t, p, risk_premium) + self.extra


class Dividing(Popping):
    def __init__(self, rates, extra=0, **options):
        super().__init__(rates, **options)
        self.extra = extra / 100


@pytest.mark.parametrize(("cls", "extra"), [(Popping, 0.01), (Dividing, 1)])
def test_an_argument_that_the_constructor_hides_or_changes(cls, extra, path):
    fit = cls(EARLY, extra=extra, units="decimal", seed=1).fit(ML)
    fit.save(path)
    assert load(path, cls).bond_price(5) == fit.bond_price(5) != made("uneven").bond_price(5)


def test_a_file_past_the_stated_size_is_refused(path):
    with path.open("wb") as file:
        file.truncate(2**31)
    with pytest.raises(rfrate.ReadError, match="larger than 512 MiB"):
        load(path)
