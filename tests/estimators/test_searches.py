"""A search says that it converged, and which parameters are on a bound, only where that is so."""

import numpy as np
import pytest
from scipy import stats

import rfrate
from rfrate import (
    CEV,
    Bayes,
    LeastSquares,
    MaximumLikelihood,
    MethodOfMoments,
    Parameter,
    ParticleFilter,
    QuasiMaximumLikelihood,
    Vasicek,
)
from rfrate.estimators.optimisation import newton, rough
from rfrate.estimators.sampling import moves
from tests.cases import BY_NAME, DT
from tests.estimators.own_models import HeavyTailed, Jumpy, OwnVasicek

pytestmark = pytest.mark.filterwarnings("ignore::rfrate.FitWarning")

CLASSICAL = [MaximumLikelihood(), QuasiMaximumLikelihood(), LeastSquares(), MethodOfMoments()]
every_estimator = pytest.mark.parametrize("estimator", CLASSICAL, ids=repr)
JUMPS = np.array([2, 0.5, 0.5, 8, 0.5, 0.3])


@pytest.fixture(scope="module")
def jumpy():
    return Jumpy(n_paths=1, dt=DT, seed=1).simulate(JUMPS, 4, 800)[0]


@pytest.fixture(scope="module")
def still():
    """Rounded quotes, of which more than half are unchanged, with a few spikes."""
    rng = np.random.default_rng(1)
    moves = rng.normal(0, 0.006, 500) + (rng.random(500) < 0.05) * rng.normal(0, 0.3, 500)
    return np.round(2 + moves.cumsum(), 2)


@pytest.mark.parametrize("unit", [1, 0.01])
def test_jumps_are_found_without_a_guess_in_any_units(jumpy, unit):
    model, truth = Jumpy(unit * jumpy, dt=DT), JUMPS * [unit, 1, unit, 1, unit, unit]
    fit = model.fit(MaximumLikelihood())
    assert fit.converged
    assert fit.log_likelihood > model.log_density(truth, *model.steps[:2]).sum()
    np.testing.assert_allclose(fit.params[2:], truth[2:], rtol=0.5)
    assert fit.table.loc["rate", "std"] == pytest.approx(np.sqrt(8 / (800 * DT)), rel=0.3)


def test_jumps_in_sofr_beat_a_guess(shared_data):
    rates = rfrate.read_rates(shared_data / "downloads" / "fred_sofr_old.csv")
    fit = Jumpy(rates).fit(MaximumLikelihood())
    assert fit.converged
    assert fit.log_likelihood > 3676


@pytest.mark.parametrize("estimator", [Bayes(200), ParticleFilter(200)], ids=repr)
def test_a_sampler_does_not_collapse_onto_unchanged_quotes(still, estimator):
    fit = Jumpy(still / 100, dt=DT, seed=1).fit(estimator)
    assert fit.params["sigma"] * DT**0.5 == pytest.approx(0.00007, rel=0.25)
    assert fit.params["std"] == pytest.approx(0.003, rel=0.5)


def test_a_likelihood_without_a_maximum_is_refused(still):
    with pytest.raises(rfrate.EstimationError, match=r"no maximum: 5\d% of these rates are unch"):
        HeavyTailed(still).fit(MaximumLikelihood())


@pytest.mark.parametrize(
    "estimator",
    [
        *CLASSICAL[1:],
        MaximumLikelihood("euler"),
        Bayes(density="kessler"),
        ParticleFilter(density="euler"),
    ],
    ids=repr,
)
def test_an_estimator_that_cannot_see_a_parameter_refuses(jumpy, estimator):
    with pytest.raises(rfrate.SettingError, match=r"not depend on rate, mean, std\..*Bayes"):
        Jumpy(jumpy[:100], dt=DT).fit(estimator)


def test_a_plateau_is_no_maximum():
    moves = np.random.default_rng(1).uniform(-1, 1, 300)  # whose tails are lighter than any t's
    with pytest.warns(rfrate.ConvergenceWarning, match="did not converge"):
        assert not HeavyTailed(moves.cumsum()).fit(MaximumLikelihood()).converged


def test_a_ridge_is_no_maximum():
    class Twice(OwnVasicek):
        parameters = (*OwnVasicek.parameters, Parameter("more"))

        def drift(self, r, t, p):
            return p.kappa * (p.theta + p.more - r)

    assert not Twice(BY_NAME["Vasicek"].rates()).fit(MaximumLikelihood()).converged


@pytest.mark.parametrize("estimator", CLASSICAL[2:], ids=repr)
def test_a_search_that_stops_at_its_limit_has_not_converged(estimator, monkeypatch):
    monkeypatch.setattr(newton, "_MOST_ITERATIONS", 0)
    with pytest.warns(rfrate.ConvergenceWarning):
        assert not CEV(BY_NAME["CEV"].rates()).fit(estimator).converged


@pytest.mark.parametrize("cls", [Bayes, ParticleFilter])
def test_particles_that_stop_at_their_limit_have_not_converged(cls, monkeypatch):
    model, estimator = (
        Vasicek(BY_NAME["Vasicek"].rates(60), seed=1),
        cls(100, prior={"kappa": stats.expon()}),
    )
    assert model.fit(estimator).converged
    monkeypatch.setattr(moves, "_MOST_ROUNDS", 1)
    monkeypatch.setattr(moves, "_LEAST_MOVES", 5)
    with pytest.warns(rfrate.ConvergenceWarning, match="many draws are copies"):
        assert not model.fit(estimator).converged


@every_estimator
def test_cev_with_gamma_on_its_bound_is_vasicek(estimator):
    class Calmer(Vasicek):
        def diffusion(self, r, t, p):
            return p.sigma * 4 / r

    rates = Calmer(n_paths=1, dt=DT, seed=1).simulate((12, 3, 1), 4, 1000)[0]
    cev, vasicek = (cls(rates, dt=DT).fit(estimator) for cls in (CEV, Vasicek))
    assert cev.converged
    assert cev.on_bound == ("gamma",)
    np.testing.assert_allclose(cev.params, [*vasicek.params, 0], rtol=1e-4)


@pytest.mark.parametrize("estimator", CLASSICAL[2:], ids=repr)
def test_so_it_is_on_ten_year_yields(treasury, estimator):
    fit = CEV(treasury["10 Yr"]["2005":"2010"].dropna()).fit(estimator)
    assert fit.on_bound == ("gamma",)
    np.testing.assert_allclose(fit.params, [3.7225, 0.9753, 1.0419, 0], atol=1e-4)


@every_estimator
def test_a_speed_on_its_bound_leaves_the_level_to_the_mean_move(estimator):
    class Slow(OwnVasicek):
        parameters = (Parameter("kappa", True, upper=0.5), *OwnVasicek.parameters[1:])

    rates = BY_NAME["Vasicek"].rates(500)
    fit = Slow(rates).fit(estimator)
    assert fit.on_bound == ("kappa",)
    assert fit.residuals.mean() == pytest.approx(0, abs=1e-5)
    assert fit.residuals.std(ddof=0) == pytest.approx(1, abs=1e-4)


def test_a_models_own_density_is_named_so(jumpy):
    fit = HeavyTailed(jumpy[:200], dt=DT).fit(MaximumLikelihood())
    assert fit.density == "custom"
    assert "custom density" in fit.summary()
    assert rfrate.compare([fit])["density"].item() == "custom"


@every_estimator
def test_a_sigma_that_is_in_the_drift_too_is_found(estimator):
    class InLogs(OwnVasicek):
        positive_rates = True

        def drift(self, r, t, p):
            return r * (p.kappa * (p.theta - np.log(r)) + p.sigma**2 / 2)

        def diffusion(self, r, t, p):
            return p.sigma * r

    fit = InLogs(BY_NAME["BlackKarasinski"].rates(1000)).fit(estimator)
    assert fit.converged
    assert fit.params["sigma"] == pytest.approx(0.4, rel=0.07)


@pytest.mark.parametrize("half_life", [None, 0.1])
def test_particles_recover_from_a_policy_rate_that_stood_still(half_life):
    rates = np.repeat([5, 4.5, 4, 4.25, 4.5], [40, 40, 700, 20, 20])
    moves, weights = np.diff(rates), 0.5 ** (np.arange(819)[::-1] * DT / (half_life or np.inf))
    fit = rfrate.Merton(rates, dt=DT, seed=1).fit(ParticleFilter(200, half_life=half_life))
    expected = np.sqrt(np.average(moves**2, weights=weights) / DT)
    assert fit.params["sigma"] == pytest.approx(expected, rel=0.1)


@pytest.mark.parametrize(("small", "is_alike"), [([1, 2, 0], True), ([1, 2, 1], False)])
def test_a_small_regressor_that_changes_is_not_hidden_by_a_large_one(small, is_alike):
    assert rough._span_alike(np.array([[1e6, 0, 0], small]), np.eye(3)[:2]) == is_alike
