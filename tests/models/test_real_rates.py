"""On awkward real rates, a result is plausible, or warns of what is wrong, or is refused."""

import warnings

import numpy as np
import pytest

import rfrate
from annexes.sweep.run import ESTIMATORS, MODELS, judge, windows
from rfrate import MOU, MaximumLikelihood, Merton, MSECalibration, RendlemanBartter, Vasicek
from rfrate.results.plausibility import _largest_move, warn_if_implausible
from tests.cases import BY_NAME


@pytest.fixture(scope="module")
def spells(treasury, shared_data):
    sofr = rfrate.read_rates(shared_data / "downloads" / "fred_sofr_old.csv")
    return list(windows(treasury, sofr).values())


def messages_of(work):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = work()
    return result, " ".join(str(each.message) for each in caught)


@pytest.mark.parametrize("cls", MODELS, ids=lambda cls: cls.__name__)
@pytest.mark.parametrize("name", ["Bayes", "ML", "LS"])
def test_no_cell_of_the_sweep_is_wrong_in_silence(cls, name, spells):
    for rates in spells:
        cell = judge(cls, ESTIMATORS[name], rates[-500:], n_paths=100)
        assert cell.outcome != "silent"
        assert (cell.outcome == "refused") == (cls.positive_rates and rates[-500:].min() <= 0)
        assert "reached its limit" not in " ".join(cell.messages)


def test_mode_g_runs_to_its_band_rule_or_says_what_stopped_it(treasury):
    model = Merton(treasury["3 Mo"]["2022":"2023"], seed=1)
    fit, said = messages_of(lambda: model.fit(MSECalibration("G")))
    assert (fit.converged, said) == (True, "")
    assert fit.params["sigma"] == pytest.approx(1.077, rel=0.03)
    with pytest.warns(rfrate.ConvergenceWarning, match="limit of 100 steps"):
        early = model.fit(MSECalibration("G", n_calibrations=100))
    assert not early.converged
    assert early.params["sigma"] == pytest.approx(4.08, rel=0.01)


@pytest.mark.parametrize(
    ("box", "message"),
    [((1e-6, 2e-6), "no point of its grid"), ((0.5, 1.0), "sigma reached the end of its grid")],
)
def test_mode_m_says_when_its_box_stopped_it(box, message):
    class Boxed(Vasicek):
        def search_box(self, start):
            return {"sigma": box}

    with pytest.warns(rfrate.ConvergenceWarning, match=message):
        assert not Boxed(BY_NAME["Vasicek"].rates(60), 100, seed=1).fit(MSECalibration()).converged


def test_a_first_step_that_overshoots_and_a_setting_that_is_unused_are_said():
    model = Merton(BY_NAME["Merton"].rates(60), 100, seed=1)
    with pytest.warns(rfrate.ConvergenceWarning, match="Lower learning_rate"):
        model.calibrate(0.5)
    with pytest.warns(rfrate.RfRateWarning, match="play no part"):
        model.calibrate(0.5, mode="M")


def test_the_warning_is_about_the_fit_in_hand(treasury):
    rates = treasury["1 Mo"]["2021-07":"2022-06"]
    fit, said = messages_of(lambda: MOU(rates, seed=1).fit(MaximumLikelihood("shoji-ozaki")))
    assert fit.params["beta"] > 40
    assert "pulls the rate from 1.28" in said
    assert "no mean reversion" not in said


@pytest.mark.parametrize("cls", [Vasicek, rfrate.CIR, MOU], ids=lambda cls: cls.__name__)
def test_only_a_theta_outside_the_data_is_called_so(cls, treasury):
    called = 0
    for year in range(1991, 2025):
        rates = treasury["1 Yr"][str(year) : str(year)].dropna()
        fit, said = messages_of(lambda rates=rates: cls(rates).fit(MaximumLikelihood("euler")))
        if "far outside" in said:
            called += 1
            assert not rates.min() <= fit.derived.loc["theta", "estimate"] <= rates.max()
    assert called


@pytest.mark.parametrize(
    ("cls", "estimator", "years"),
    [(RendlemanBartter, None, ("2021", "2022")), (MOU, MSECalibration("G"), ("2022", "2023"))],
)
def test_an_absurd_forecast_warns(cls, estimator, years, treasury):
    fit = cls(treasury["3 Mo"][slice(*years)], 300, seed=1).fit(estimator)
    with pytest.warns(rfrate.FitWarning, match="reaches .* in 40 steps"):
        assert fit.forecast(40).upper.iloc[-1] > 15


def test_ordinary_forecasts_seldom_warn(treasury):
    rates, count = treasury["2 Yr"].dropna(), 0
    origins = range(250, len(rates), 80)
    for origin in origins:
        fit, _ = messages_of(lambda o=origin: Vasicek(rates[o - 250 : o], 200, seed=1).fit())
        count += bool(messages_of(lambda fit=fit: fit.forecast(40))[1])
    assert count < 0.02 * len(origins)


@pytest.mark.parametrize("size", [1, 2, 5, 16, 29, 100])
def test_the_largest_move_is_that_of_every_pair_within_reach(size):
    values = np.random.default_rng(size).normal(size=30).cumsum()
    pairs = [abs(a - b) for i, a in enumerate(values) for b in values[i : i + size + 1]]
    assert _largest_move(values, size) == max(pairs)


@pytest.mark.parametrize("cls", [Merton, Vasicek, rfrate.CIR], ids=lambda cls: cls.__name__)
def test_calibration_gives_each_uneven_step_its_length(cls):
    daily = BY_NAME["CIR"].rates(200)
    rates = daily[daily.index.day_of_week.isin([0, 3])]
    model, r = cls(rates, 200, seed=1), rates.to_numpy()
    p = model.as_params(model.calibrate(mode="G"))
    days = rates.index.to_numpy().astype("datetime64[D]")
    dt, xi = np.busday_count(days[:-1], days[1:]) / 252, model.train_random_vars[:, 1:]
    step = model.drift(r[:-1], 0, p) * dt + model.diffusion(r[:-1], 0, p) * dt**0.5 * xi
    assert model.mse(p) == pytest.approx(np.mean((r[:-1] + step - r[1:]) ** 2), rel=1e-10)
    paths = np.full(200, r[0])
    for length, normals, observed in zip(dt, xi.T, r[1:], strict=True):
        paths = (
            paths
            + model.drift(paths, 0, p) * length
            + model.diffusion(paths, 0, p) * length**0.5 * normals
        )
        assert np.sort(paths)[5] <= observed <= np.sort(paths)[195]


def test_a_band_that_is_absurd_only_on_the_way_warns(treasury):
    history = Vasicek(treasury["3 Mo"]["2024":]).sample
    paths = np.full((100, 80), history.values[-1])
    paths[:, :40] += np.linspace(-5, 5, 100)[:, None]
    with pytest.warns(rfrate.FitWarning, match="in 20 steps"):
        warn_if_implausible(rfrate.Forecast(paths, history))


@pytest.mark.filterwarnings("ignore::rfrate.FitWarning")
@pytest.mark.parametrize("last", ["2017-12-26", "2022-11-28", "2023-08-03"])
def test_a_level_that_runs_away_on_a_trend_spoils_neither_the_maximum_nor_the_prior(treasury, last):
    class Reverting(rfrate.RfRate):
        parameters = (
            rfrate.Parameter("level"),
            rfrate.Parameter("speed", positive=True),
            rfrate.Parameter("sigma", positive=True),
        )

        def drift(self, r, t, p):
            return p.speed * (p.level - r)

        def diffusion(self, r, t, p):
            return p.sigma

    rates = treasury["3 Mo"].dropna()[:last].iloc[-1000:]
    best = (cls(rates).fit(rfrate.MaximumLikelihood()) for cls in (Reverting, rfrate.Vasicek))
    assert next(best).log_likelihood == pytest.approx(next(best).log_likelihood, abs=0.01)
    own, built_in = (
        cls(rates, seed=1, trend=rfrate.DampedTrend()).fit() for cls in (Reverting, rfrate.Vasicek)
    )
    speeds = own.draws["speed"], built_in.draws["beta"]
    assert speeds[0].median() == pytest.approx(speeds[1].median(), rel=0.25)
