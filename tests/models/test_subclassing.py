"""An override is what the rest calls, and a changed equation drops the closed forms."""

import math

import numpy as np
import pytest
from scipy import stats

import rfrate
from rfrate import CIR, Estimator, MaximumLikelihood, MSECalibration, Parameter, RfRate, Vasicek
from tests.cases import BY_NAME

pytestmark = pytest.mark.filterwarnings("ignore::rfrate.FitWarning")
RATES = BY_NAME["CIR"].rates(120)


class RootNoise(Vasicek):
    """CIR's equation, reached by changing Vasicek's."""

    positive_rates = True

    def diffusion(self, r, t, p):
        return p.sigma * np.sqrt(r)


def test_the_base_class_is_abstract_in_drift_and_diffusion_alone():
    assert RfRate.__abstractmethods__ == {"drift", "diffusion"}


def test_a_new_diffusion_drops_every_closed_form():
    changed, cir = RootNoise(RATES, seed=1), CIR(RATES, seed=1)
    euler = MaximumLikelihood("euler")
    np.testing.assert_allclose(changed.fit(euler).params, cir.fit(euler).params, rtol=1e-5)
    np.testing.assert_allclose(changed.mse_gradient((1, 2, 3)), cir.mse_gradient((1, 2, 3)), 1e-6)
    with pytest.raises(rfrate.SettingError, match="no exact transition"):
        changed.simulate((1, 2, 3), 0.05, 2, "exact")
    assert "half_life" in changed.fit(euler).summary()


def test_a_new_drift_drops_kappa_and_theta():
    class Cubic(Vasicek):
        def drift(self, r, t, p):
            return p.alpha - p.beta * r**3

    assert "half_life" not in Cubic(RATES).fit(MaximumLikelihood()).summary()
    with pytest.raises(rfrate.ParameterError, match="unknown parameter 'kappa'"):
        Cubic().simulate({"kappa": 1, "theta": 1, "sigma": 1}, 0.05, 2)


def test_the_guard_covers_mixins_instances_and_a_users_own_closed_forms():
    class Doubled:
        def diffusion(self, r, t, p):
            return 2 * p.sigma

    class Mixed(Doubled, Vasicek):
        pass

    class Known(RootNoise):
        def exact_transition(self, p, dt):
            return CIR().exact_transition(p, dt)

    class NoLongerKnown(Doubled, Known):
        pass

    patched = Vasicek()
    patched.drift = lambda r, t, p: 0 * r
    assert Known().best_density() == "exact"
    assert {m.best_density() for m in (Mixed(), NoLongerKnown(), patched)} == {"lamperti"}


def test_narrower_limits_on_a_parameter_are_honoured():
    class Slow(Vasicek):
        parameters = (
            Parameter("alpha"),
            Parameter("beta", True, upper=0.5),
            Parameter("sigma", True),
        )

    with pytest.warns(rfrate.FitWarning, match="beta is at its bound"):
        assert Slow(RATES).fit(MaximumLikelihood()).params["beta"] == 0.5


@pytest.mark.parametrize("scalars_only", [False, True])
def test_the_likelihood_follows_an_overridden_density(scalars_only):
    class HeavyTailed(Vasicek):
        def log_density(self, params, r_from, r_to):
            alpha, beta, sigma = map(float, params) if scalars_only else params
            mean = r_from + (alpha - beta * r_from) * self.dt
            return stats.t.logpdf(r_to, 3, mean, sigma * self.dt**0.5)

    model = HeavyTailed(RATES)
    fit, r = model.fit(MaximumLikelihood()), RATES.to_numpy()
    assert fit.log_likelihood == pytest.approx(model.log_density(fit.params, r[:-1], r[1:]).sum())
    assert fit.params["sigma"] < 0.9 * Vasicek(RATES).fit(MaximumLikelihood()).params["sigma"]


@pytest.mark.parametrize("mode", ["G", "M"])
def test_calibration_follows_an_overridden_loss(mode):
    class PrefersWide(Vasicek):
        def mse(self, params):
            return -(float(params["sigma"]) ** 2) * self.dt

    model = PrefersWide(RATES, n_paths=100, seed=1)
    assert model.calibrate(mode=mode)["sigma"] >= model.naive_estimates()["sigma"]


def test_forecasts_follow_overridden_estimates_calibration_and_simulation():
    class Scripted(Vasicek):
        def naive_estimates(self):
            return {"alpha": 0.05, "beta": 1.0, "sigma": 0.5}

        def calibrate(self, learning_rate=0.01, n_calibrations=100, mode=None):
            return super().calibrate(learning_rate, 0, "G")

        def simulate(self, params, first_value, size, scheme=None):
            return np.full((self.n_paths, size), params["sigma"])

    model = Scripted(RATES, seed=1)
    assert (model.estimate_future_rates().mean == 0.5).all()
    assert (model.fit(MSECalibration()).forecast(3).mean == 0.5).all()


def test_mode_m_searches_an_overridden_box():
    class Narrow(Vasicek):
        def search_box(self, start):
            return {"sigma": (0.0625, 0.07)}

    model = Narrow(RATES, seed=1)
    expected = [*model.naive_estimates()[:2], 0.0625]
    np.testing.assert_allclose(model.calibrate(mode="M"), expected)


def test_an_estimator_is_one_method_that_may_return_bare_parameters():
    class Fixed(Estimator):
        def estimate(self, model):
            return {"kappa": 1, "theta": 0.05, "sigma": 0.5}

    fit = Vasicek(RATES, seed=1).fit(Fixed())
    assert list(fit.params) == [0.05, 1, 0.5]
    assert fit.table.loc["sigma", "std"] > 0.4  # the distance from what the data say
    assert "Fixed()" in fit.summary()


@pytest.mark.parametrize("declared", [(), ("alpha",), Parameter("a"), (Parameter("a"),) * 2])
def test_badly_declared_parameters_are_explained(declared):
    with pytest.raises(rfrate.ParameterError, match="tuple of distinct Parameter"):
        type("Bad", (Vasicek,), {"parameters": declared})()


@pytest.mark.parametrize(
    "diffusion",
    [lambda r: math.sqrt(r), lambda r: 1.0 if r > 0 else 2.0, lambda r: None],
    ids=["math", "if", "no return"],
)
def test_an_equation_that_cannot_take_arrays_is_a_clear_error(diffusion):
    class Scalar(Vasicek):
        def diffusion(self, r, t, p):
            return diffusion(r)

    with pytest.raises(rfrate.SettingError, match=r"Scalar\.diffusion.* must take arrays"):
        Scalar(RATES).fit()
