"""Another series in the equation: its alignment, its estimates, its paths and its backtest."""

import pickle
import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import rfrate
from examples.toward_target import TowardTarget
from rfrate import MaximumLikelihood, Parameter, backtest
from rfrate.cli.app import run
from rfrate.dynamics.transitions import LinearGaussian

ML, EULER = MaximumLikelihood(), MaximumLikelihood("euler")
SPEED, PREMIUM, SIGMA, OWN = 12.0, 0.2, 0.5, 0.6


def made_up(size=500):
    """The target is a random walk whose shocks have a correlation of 0.6 with the rate's."""
    shocks = np.random.default_rng(1).normal(size=(2, size)) / 252**0.5
    target = 4 + OWN * (np.array([0.6, 0.8]) @ shocks).cumsum()
    rates = [target[0] - PREMIUM]
    for known, shock in zip(target, shocks[0, 1:], strict=False):
        rates.append(rates[-1] + SPEED * (known - PREMIUM - rates[-1]) / 252 + SIGMA * shock)
    dates = pd.bdate_range("2010-01-04", periods=size)
    return pd.Series(rates, dates, name="rate"), pd.Series(target, dates, name="target")


RATES, TARGET = made_up()
EXOG = {"target": TARGET}


def model(target=TARGET, rates=RATES, cls=TowardTarget, **options):
    return cls(rates, exog={"target": target}, seed=1, **options)


@pytest.mark.parametrize(
    "given",
    [TARGET, TARGET[::-1], TARGET[::21], TARGET.to_numpy(), TARGET.tz_localize("Asia/Tokyo")],
    ids=["daily", "descending", "monthly", "array", "zoned"],
)
def test_under_euler_it_is_the_regression_on_the_last_known_value(given):
    known = TARGET if len(given) == len(TARGET) else given.reindex(RATES.index, method="ffill")
    ols = sm.OLS(np.diff(RATES), sm.add_constant((known - RATES).to_numpy()[:-1])).fit()
    fit, (constant, slope) = model(given).fit(EULER), ols.params
    expected = [252 * slope, -constant / slope, np.sqrt(252 * ols.ssr / ols.nobs)]
    assert fit.params.tolist() == pytest.approx(expected, rel=1e-5)
    assert fit.log_likelihood == pytest.approx(ols.llf)


@pytest.mark.filterwarnings("ignore::rfrate.FitWarning")
@pytest.mark.parametrize(
    ("estimator", "options"),
    [
        (rfrate.Bayes(300), {}),
        (ML, {"fixed": {"premium": PREMIUM}}),
        (rfrate.QuasiMaximumLikelihood(), {}),
        (rfrate.LeastSquares(), {}),
        (rfrate.MethodOfMoments(), {}),
        (rfrate.MSECalibration(), {"n_paths": 100}),
        (rfrate.Metropolis(200, 100), {}),
        (rfrate.ParticleFilter(200), {}),
        (ML, {"volatility": rfrate.GARCH()}),
        (rfrate.Bayes(200), {"trend": rfrate.DampedTrend(), "shocks": rfrate.StudentT()}),
    ],
    ids=str,
)
def test_every_estimator_finds_the_pull_and_its_fit_is_saved(estimator, options, tmp_path):
    fit = model(**options).fit(estimator)
    assert abs(fit.params["speed"] - SPEED) < 3 * fit.table.loc["speed", "std"]
    assert fit.summary() and len(fit.diagnostics()) and len(fit.plot("coefficients"))
    fit.save(tmp_path / "fit.json")
    for again in rfrate.load(tmp_path / "fit.json", TowardTarget), pickle.loads(pickle.dumps(fit)):
        assert np.array_equal(again.forecast(5).paths, fit.forecast(5).paths)


def test_the_default_prior_keeps_a_pull_that_the_data_measure():
    best = model().fit(ML).table.loc["speed"]
    assert model().fit().params["speed"] == pytest.approx(best["estimate"], abs=0.5 * best["std"])


def test_the_accurate_density_is_the_exact_one_with_the_series_held_through_a_step():
    class Root(TowardTarget):
        positive_rates = True

        def diffusion(self, r, t, p):
            return p.sigma * np.sqrt(r * p.target)

    class Known(TowardTarget):
        def exact_transition(self, p, dt):
            return LinearGaussian.solving(p.speed * (p.target - p.premium), p.speed, p.sigma, dt)

    assert model(cls=Known).fit(ML).log_likelihood == pytest.approx(model().fit(ML).log_likelihood)
    r, x = RATES.to_numpy(), TARGET.to_numpy()[:-1]
    cir = rfrate.CIR(dt=1 / 252)
    each = cir.log_density(
        {"alpha": 12 * (x - 0.2), "beta": 12, "sigma": x**0.5 / 8}, r[:-1], r[1:]
    )
    found = rfrate.Likelihood(model(cls=Root))(np.array([12, 0.2, 1 / 8]))
    assert found == pytest.approx(each.sum(), abs=0.01)


def moments(fit, path, walk=(0.0, 0.0)):
    """The mean and the standard deviation at the last step, by the recursion of both series."""
    speed, premium, sigma = fit.params
    kept, mean, spread = np.exp(-speed / 252), RATES.iloc[-1], np.zeros((2, 2))
    carried, (own, correlation) = np.array([[kept, 1 - kept], [0, 1]]), walk
    shocks = np.array([[sigma**2, correlation * sigma * own], [correlation * sigma * own, own**2]])
    for value in path:
        mean = kept * mean + (1 - kept) * (value - premium)
        spread = carried @ spread @ carried.T + shocks / 252
    return mean, np.sqrt(spread[0, 0])


def test_a_forecast_follows_the_path_that_it_is_given():
    fit = model(n_paths=6000).fit(ML)
    path = np.r_[[TARGET.iloc[-1]] * 10, [6.0] * 20]
    by_date = pd.Series(6.0, fit.forecast(30).index[9:10])
    for given, steps in (path, path), (by_date, path), (6, [6] * 30):
        ends = fit.forecast(30, exog={"target": given}).paths[:, -1]
        assert (ends.mean(), ends.std()) == pytest.approx(moments(fit, steps), abs=0.008)


def test_without_a_path_the_series_walks_with_the_rates_shocks():
    fit = model(n_paths=15_000).fit(ML)
    moves = np.diff(TARGET)
    walk = moves.std() * 252**0.5, np.corrcoef(moves, fit.residuals)[0, 1]
    ends = fit.forecast(30).paths[:, -1]
    expected = moments(fit, [TARGET.iloc[-1]] * 30, walk)
    assert (ends.mean(), ends.std()) == pytest.approx(expected, abs=0.005)


def test_a_dummy_is_held_and_noise_is_forgotten():
    class Shifted(rfrate.RfRate):
        parameters = (Parameter("effect"), Parameter("sigma", positive=True))
        exogenous = ("target",)

        def drift(self, r, t, p):
            return p.effect * p.target

        def diffusion(self, r, t, p):
            return p.sigma

    def ends(series):
        held = model(series, cls=Shifted, fixed={"effect": 25.2, "sigma": 1e-6})
        return held.fit(ML).forecast(40).paths[:, -1] - RATES.iloc[-1]

    with warnings.catch_warnings(action="ignore", category=rfrate.FitWarning):
        assert ends(np.arange(500) > 300) == pytest.approx(4, abs=1e-4)
        noise = np.random.default_rng(2).normal(size=500)
        assert ends(noise).std() == pytest.approx(0.1 * 39**0.5, rel=0.15)


@pytest.mark.parametrize("dated", [True, False])
def test_a_backtest_sees_no_value_after_its_origin(dated):
    def forecasts(target, contender=TowardTarget):
        rates, target = (RATES, target) if dated else (RATES.to_numpy(), target.to_numpy())
        own = {"exog": {"target": target}}
        models = {"Mine": partial(TowardTarget, **own) if contender is None else contender}
        options = {"window": 200, "horizon": 10, "step": 140, "n_paths": 100, "seed": 1}
        result = backtest(rates, models, **options, **({} if contender is None else own))
        return result.forecasts.query("contender == 'Mine'")[["mean", "lower"]].to_numpy()

    usual, changed = forecasts(TARGET), TARGET + 1.0 * (np.arange(500) >= 340)
    assert np.array_equal(forecasts(TARGET, None), usual)
    assert np.array_equal(forecasts(changed)[:20], usual[:20])
    assert not np.allclose(forecasts(changed)[20:], usual[20:])
    last = forecasts(TARGET, lambda history, size, exog: np.asarray(exog["target"])[-1])
    assert last[::10, 0].tolist() == TARGET.iloc[[199, 339, 479]].tolist()


def test_apply_and_update_go_on_with_the_series():
    early = model(TARGET[:300], RATES[:300])
    fit, later = early.fit(ML), {"target": TARGET[300:]}
    whole = model(fixed=fit.params).fit(ML).residuals
    assert fit.apply(RATES[300:], exog=later).residuals.tolist() == pytest.approx(list(whole[300:]))
    with pytest.warns(rfrate.DataWarning, match="no value after 2011-02-25"):
        fit.apply(RATES[300:])
    updated = early.fit(rfrate.ParticleFilter(200)).update(RATES[300:], exog=later)
    assert updated.log_likelihood == pytest.approx(model().fit(ML).log_likelihood, abs=1)


def test_compare_tests_the_series_effect():
    class Both(TowardTarget):
        parameters = (*rfrate.Vasicek.parameters, Parameter("effect"))

        def drift(self, r, t, p):
            return p.alpha - p.beta * r + p.effect * p.target

    fits = {"Both": model(cls=Both).fit(ML), "Target": model().fit(ML)}
    table = rfrate.compare(fits | {"Plain": rfrate.Vasicek(RATES).fit(ML)}, against="Both")
    assert table.loc["Plain", "p_value"] < 0.01 < table.loc["Target", "p_value"]


def test_a_series_with_a_hole_is_warned_of():
    with pytest.warns(rfrate.DataWarning, match="hole from 2010-05-21 to 2010-10-11"):
        model(TARGET.drop(TARGET.index[100:200]))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: model(TARGET[5:]), "starts on 2010-01-11, after the rates"),
        (lambda: model(TARGET.to_numpy()[1:]), "499 values and no dates"),
        (lambda: model(rates=RATES.to_numpy()), "rates have none"),
        (lambda: model(pd.concat([TARGET, TARGET[:1]])), "2010-01-04 twice"),
        (lambda: TowardTarget(RATES), "'target', which is not given"),
        (lambda: TowardTarget(RATES, exog=EXOG | {"other": TARGET}), "does not read"),
        (lambda: rfrate.Vasicek(RATES, exog=EXOG), "no use for exog"),
        (lambda: rfrate.Vasicek(RATES).fit(ML).forecast(3, exog=EXOG), "names no exogenous"),
        (lambda: model().fit(ML).forecast(3, exog={"target": [1, 2]}), "2 values, for 3 steps"),
        (lambda: model().fit(ML).forecast(3, exog={"target": TARGET[:9]}), "Give it dates among"),
        (lambda: TowardTarget().simulate((1, 0, 1), 4, 3), "no history of 'target'"),
        (lambda: backtest(RATES, [rfrate.Vasicek], exog=EXOG), "No contender reads 'target'"),
        (lambda: model(units="percent").fit(ML).bond_price(1), "no prices .* reads target"),
        (lambda: model(units="percent").fit().yield_band([1]), "no prices"),
        (lambda: rfrate.scenarios(model(units="percent").fit(ML), 1), "no prices or scenario"),
        (lambda: rfrate.Bond(2).risk(model(units="percent").fit(ML), 5), "no prices"),
    ],
)
def test_a_mistake_is_explained(call, message):
    with pytest.raises(rfrate.RfRateError, match=message):
        call()


def test_a_path_by_date_needs_rates_by_date():
    fit = model(TARGET.to_numpy(), RATES.to_numpy(), dt=1 / 252).fit(ML)
    with pytest.raises(rfrate.DataError, match="has dates, and the rates have none"):
        fit.forecast(3, exog=EXOG)


def test_the_commands_take_columns_of_the_file(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.concat([RATES, TARGET.rename("long")], axis=1).to_csv("r.csv", index_label="date")
    own = ["--model", "examples.toward_target:TowardTarget", "--seed", "1"]
    given = ["r.csv", "--column", "rate", "--exog", "target=long", *own]
    assert run(["fit", *given, "--estimator", "ml", "--until", "2010", "--save", "fit.json"]) == 0
    what_if = ["--what-if", "target=6", "--horizon", "5", "--above", "4", "--out", "out.csv"]
    assert run(["forecast", *given, "--load", "fit.json", "--apply", *what_if]) == 0
    fit = model(rates=RATES[:"2010"]).fit(ML).apply(RATES)
    expected, table = fit.forecast(5, exog={"target": 6}), pd.read_csv("out.csv")
    assert table["mean"].tolist() == pytest.approx(expected.mean.tolist())
    assert table["probability"].tolist() == pytest.approx(expected.probability(above=4).tolist())
    assert run(["backtest", *given, "--origin", "2011-06-30", "--against", "ols"]) == 0
    assert "Against OLS" in capsys.readouterr().out
    assert run(["fit", "r.csv", "--column", "rate", *own]) == 1
    assert '--exog "target=' in capsys.readouterr().err


class Loaded(TowardTarget):
    parameters = (
        Parameter("speed", positive=True),
        Parameter("a"),
        Parameter("b"),
        TowardTarget.parameters[-1],
    )

    def drift(self, r, t, p):
        return p.speed * (p.a + p.b * p.target - r)


class MultipliedOut(Loaded):
    def drift(self, r, t, p):
        return p.a + p.b * p.target - p.speed * r


@pytest.mark.parametrize("target", [TARGET, TARGET[::-1].to_numpy()], ids=["pulls", "idle"])
def test_the_default_prior_is_the_same_however_the_drift_is_written(target):
    one, other = (model(target, cls=cls).fit().draws for cls in (Loaded, MultipliedOut))
    for ours, theirs in (one["speed"], other["speed"]), (one["speed"] * one["b"], other["b"]):
        assert ours.mean() == pytest.approx(theirs.mean(), abs=0.15 * theirs.std())
        assert ours.std() == pytest.approx(theirs.std(), rel=0.15)


def test_a_far_what_if_is_blamed_on_its_path_and_not_on_the_model():
    with pytest.warns(rfrate.FitWarning, match="the path that you gave"):
        model().fit(ML).forecast(30, exog={"target": 400})
