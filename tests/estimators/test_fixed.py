"""Parameters that are held, on every model and under every estimator; and a search's start."""

import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rfrate
from examples.ckls import CKLS, RESTRICTIONS
from rfrate import CEV, CIR, MOU, MaximumLikelihood, Parameter, Vasicek
from tests.cases import BY_NAME, CASES

pytestmark = pytest.mark.filterwarnings("ignore::rfrate.FitWarning")
ML, EULER = MaximumLikelihood(), MaximumLikelihood("euler")
BILLS = rfrate.load_tbill()
ESTIMATORS = [
    rfrate.Bayes(200),
    ML,
    rfrate.QuasiMaximumLikelihood(),
    rfrate.LeastSquares(),
    rfrate.MethodOfMoments(),
    rfrate.MSECalibration("G"),
    rfrate.MSECalibration("M"),
    rfrate.Gibbs(100, 50),
    rfrate.Metropolis(100, 50),
    rfrate.ParticleFilter(200),
]


def assert_held(fit, fixed, tmp_path):
    names = list(fixed)
    assert fit.params[names].to_dict() == fit.table["estimate"][names].to_dict() == fixed
    assert not fit.table["std"][names].any() and not fit.covariance[names].any(axis=None)
    assert (fit.table["std"].drop(names) > 0).all()
    assert fit.n_params == len(fit.params) - len(fixed)
    assert fit.draws is None or (fit.draws[names] == pd.Series(fixed)).all(axis=None)
    assert "Held fixed" in fit.summary() and "nan" not in fit.summary()
    fit.save(tmp_path / "fit.json")
    for again in (
        rfrate.load(tmp_path / "fit.json", type(fit.model)),
        pickle.loads(pickle.dumps(fit)),
    ):
        assert again.model.fixed == fixed
        assert np.array_equal(again.forecast(3).paths, fit.forecast(3).paths)


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
@pytest.mark.parametrize(
    ("name", "fixed"),
    [("CEV", {"gamma": 0.5}), ("Vasicek", {"beta": 0.0}), ("CIR", {"sigma": 0.1})],
)
def test_every_estimator_holds_them(name, fixed, estimator, tmp_path):
    case = BY_NAME[name]
    assert_held(case.model(case.rates(120), fixed=fixed).fit(estimator), fixed, tmp_path)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_held_at_its_estimate_any_parameter_leaves_the_others_and_the_prices(case):
    free = case.model(case.rates()).fit(ML)
    for name, value in free.params.items():
        held = case.model(case.rates(), fixed={name: value}).fit(ML)
        assert (abs(held.params - free.params) < 0.01 * free.table["std"]).all()
        assert held.aic == pytest.approx(free.aic - 2, abs=1e-3)
        assert held.density == free.density
    assert held.bond_price(2) == pytest.approx(free.bond_price(2), rel=1e-3)
    every = case.model(case.rates(), fixed=free.params).fit(ML)
    assert (every.n_params, every.log_likelihood) == (0, pytest.approx(free.log_likelihood))
    assert every.summary()


@pytest.mark.parametrize(("gamma", "cls"), [(0, Vasicek), (0.5, CIR), (1, MOU)])
def test_cev_with_its_exponent_held_is_the_model_of_that_exponent(gamma, cls):
    held, own = CEV(BILLS, fixed={"gamma": gamma}).fit(ML), cls(BILLS).fit(ML)
    assert held.log_likelihood == pytest.approx(own.log_likelihood, abs=0.01)
    assert (abs(held.params.drop("gamma") - own.params) < 0.02 * own.table["std"]).all()


def test_the_nine_nested_models_have_their_published_likelihoods(shared_data):
    rates = pd.read_csv(shared_data / "fama_bliss_zero_yields.csv")["1M"]
    found = [
        CKLS(rates, dt=1 / 12, fixed=x).fit(EULER).log_likelihood for x in RESTRICTIONS.values()
    ]
    known = [255.131, 381.410, 378.153, 304.527, 265.509, 265.305, 263.533, 259.152, 256.906]
    assert found == pytest.approx(-np.array(known), abs=0.01)


@pytest.mark.parametrize("estimator", [ML, rfrate.Bayes(200)], ids=repr)
@pytest.mark.parametrize(
    "fixed",
    [
        {"persistence": 0.9, "beta": 0.1},
        {"degrees_of_freedom": 5.0, "alpha": 0.0, "beta": 0.0},
        {"sigma": 1.5},
    ],
    ids=str,
)
def test_with_components(fixed, estimator, tmp_path):
    parts = {"volatility": rfrate.GARCH(), "shocks": rfrate.StudentT()}
    assert_held(Vasicek(BILLS, fixed=fixed, seed=1, **parts).fit(estimator), fixed, tmp_path)


@pytest.mark.parametrize("estimator", [ML, rfrate.Bayes(200)], ids=repr)
def test_the_components_alone_may_be_left_free(estimator, tmp_path):
    fixed = {"alpha": 0.0, "sigma": 1.7}
    model = rfrate.Merton(BILLS, fixed=fixed, seed=1, trend=rfrate.DampedTrend())
    assert_held(model.fit(estimator), fixed, tmp_path)


def test_values_may_come_by_alias_with_a_unit_or_on_the_class():
    class Dothan(CEV):
        fixed = {"alpha": 0, "beta": 0, "gamma": 1}  # noqa: RUF012

    assert Vasicek(BILLS, fixed={"kappa": 0.2}).fixed == {"beta": 0.2}
    assert Vasicek(BILLS, fixed={"kappa": 0.5, "theta": "4%"}).fixed == {"alpha": 2, "beta": 0.5}
    assert Vasicek(BILLS, fixed={"sigma": "150bp"}).fixed == {"sigma": pytest.approx(1.5)}
    assert Dothan(BILLS).names == ["sigma"]
    assert np.isfinite(CIR(BILLS, fixed={"alpha": 0}, seed=1).fit(ML).forecast(4).paths).all()


def test_a_backtest_holds_them_at_every_origin():
    models = [partial(CEV, fixed={"gamma": 0.5}), CEV]
    params = rfrate.backtest(BILLS, models, window=60, horizon=4, step=60, seed=1).params
    assert set(params["CEV (gamma=0.5)"]["gamma"]) == {0.5}
    assert params["CEV"]["gamma"].nunique() == 3


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: CIR(fixed={"gamma": 1}), "no parameter .* Choose from alpha"),
        (lambda: CEV(fixed={"gamma": 4}), "between 0 and 3"),
        (lambda: CIR(fixed={"theta": 4}), "together with kappa"),
        (lambda: CIR(fixed=["beta"]), "must be a mapping"),
        (lambda: CIR(fixed={"beta": 1}).simulate((1, 2, 1), 1, 1), "beta is fixed at 1"),
        (
            lambda: CIR(BILLS, fixed={"beta": 1}).fit(rfrate.Bayes(prior={"kappa": stats.expon()})),
            "fixed",
        ),
        (lambda: CIR(BILLS, fixed={"beta": 1}).fit(MaximumLikelihood(start={"beta": 2})), "fixed"),
        (lambda: MaximumLikelihood(start=[1, 2]), "must be a mapping"),
    ],
)
def test_a_mistake_is_explained(call, message):
    with pytest.raises(rfrate.RfRateError, match=message):
        call()


@pytest.mark.parametrize("parts", [{}, {"shocks": rfrate.StudentT()}], ids=str)
def test_a_start_leads_to_the_one_maximum(parts):
    usual, started = (
        CEV(BILLS, **parts).fit(x) for x in (ML, MaximumLikelihood(start={"gamma": 1.2}))
    )
    assert started.log_likelihood == pytest.approx(usual.log_likelihood, abs=1e-3)


def test_a_start_finds_a_maximum_that_the_search_alone_does_not():
    class Cycle(rfrate.RfRate):
        parameters = (Parameter("pace", positive=True), Parameter("sigma", positive=True))

        def drift(self, r, t, p):
            return np.cos(p.pace * t)

        def diffusion(self, r, t, p):
            return p.sigma

    model = Cycle(Cycle(n_paths=1, dt=0.05, seed=1).simulate((7.3, 0.1), 0, 200)[0], dt=0.05)
    assert abs(model.fit(EULER).params["pace"] - 7.3) > 1
    fit = model.fit(MaximumLikelihood("euler", start={"pace": 7.2}))
    assert fit.params["pace"] == pytest.approx(7.3, abs=0.1)
