"""Engines: future curves, parameters that change with time, overrides, and other processes."""

import pickle
from dataclasses import dataclass

import numpy as np
import pytest
import QuantLib as ql
from scipy import integrate

import rfrate
from annexes.benchmarks.quantlib_options import after, peer_curve, peer_price, peer_swaption
from rfrate import (
    CIR,
    BlackKarasinski,
    Bond,
    HoLee,
    HullWhite,
    MaximumLikelihood,
    ParameterError,
    PricingError,
    Swap,
    Swaption,
    Vasicek,
)
from rfrate.dynamics.gaussian.ornstein_uhlenbeck import OrnsteinUhlenbeck
from rfrate.dynamics.scheduled import Piecewise
from rfrate.dynamics.transitions import LinearGaussian
from tests.cases import BY_NAME
from tests.pricing.market import largest_gap, made_up_curve, without_formulas

pytestmark = pytest.mark.filterwarnings("ignore::rfrate.FitWarning")
CURVE, PARAMS = made_up_curve("inverted"), (0.02, 0.5, 0.01)
BERMUDAN = Swaption(1, 4, 0.045, bermudan=True)
CHANGING = {
    HoLee: {"sigma": {1: 0.015, 2.5: 0.006, 9: 0.01}},
    HullWhite: {"beta": {2: 0.5, 9: 0.05}, "sigma": {1: 0.015, 2.5: 0.006, 9: 0.01}},
    BlackKarasinski: {"beta": {2: 0.5, 9: 0.05}, "sigma": {1: 0.4, 2.5: 0.15, 9: 0.25}},
}


class Seasonal(Vasicek):
    def drift(self, r, t, p):
        return p.alpha * (1 + np.sin(2 * np.pi * t)) - p.beta * r


class WithSpread(Vasicek):
    def bond_price(self, params, r0, maturity, risk_premium=0.0):
        riskless = super().bond_price(params, r0, maturity, risk_premium)
        return riskless * np.exp(-0.01 * np.asarray(maturity))


def test_a_fit_serves_as_its_engine_does():
    fit = CIR(BY_NAME["CIR"].rates()).fit(MaximumLikelihood())
    engine = pickle.loads(pickle.dumps(fit.engine(risk_premium=-0.2)))
    assert (engine.r0, engine.risk_premium) == (fit.model.sample.values[-1], -0.2)
    assert engine.params.equals(fit.params)
    assert engine.discount(5) == fit.bond_price(5, -0.2)
    assert BERMUDAN.price(engine) == BERMUDAN.price(fit, risk_premium=-0.2) != BERMUDAN.price(fit)
    with pytest.raises(AttributeError, match="immutable"):
        engine.r0 = 0.01


def test_a_model_of_the_whole_curve_prices_fixed_payments_only(workspace):
    yields = rfrate.read_curve("daily-treasury-rates.csv", units="percent").iloc[-60:]
    fit = rfrate.DynamicNelsonSiegel(yields).fit(rfrate.DieboldLi())
    assert Bond(2, 0.06, frequency=1).price(fit) == pytest.approx(fit.bond_price([1, 2]) @ [6, 106])
    assert Swap(1, 1, 0.04).price(fit) == pytest.approx(fit.bond_price([1, 2]) @ [1, -1.04])
    with pytest.raises(PricingError, match="needs a one-factor model"):
        BERMUDAN.price(fit)


@pytest.mark.parametrize(
    ("model", "params"),
    [
        (CIR(units="percent", shift=1), (2, 0.4, 0.8)),
        (without_formulas(CIR)(units="percent", shift=1), (2, 0.4, 0.8)),
        (BlackKarasinski(curve=CURVE, units="percent", shift=1), CHANGING[BlackKarasinski]),
        (Seasonal(units="percent"), (2, 0.5, 1)),
        (WithSpread(units="percent"), (2, 0.5, 1)),
    ],
)
def test_future_curves_are_the_prices_at_each_date(model, params):
    """The last rate is beyond the lattice, or where its nodes are far apart."""
    engine, terms, rates = model.engine(params, 5), [0, 0.25, 3], [2.0, 5.0, 9.0, 250.0]
    curves = engine.future_curves([0, 0.5, 2], terms)
    for place, years in [(0, 0), (-1, 2)]:
        apart = engine.future_bond_prices(rates, terms, after=years)
        together = np.exp(curves.log_prices(place, rates))
        assert largest_gap(together[:-1], apart[:-1]) < 2e-6
        np.testing.assert_allclose(together[-1], apart[-1], atol=2e-5)


def test_black_karasinski_prices_many_rates_as_it_does_each():
    model, rates = BlackKarasinski(curve=CURVE), np.geomspace(0.002, 0.5, 300)
    together = model.future_bond_prices((0.2, 0.4), rates, [0.1, 5], after=1)
    apart = model.future_bond_prices((0.2, 0.4), rates[::37], [0.1, 5], after=1)
    assert largest_gap(together[::37], apart) < 1e-9
    draws = {"beta": np.full(300, 0.2), "sigma": np.full(300, 0.4)}
    assert largest_gap(model.future_bond_prices(draws, rates, [0.1, 5], after=1), together) < 1e-9


def test_the_moments_under_changing_parameters_are_their_integrals():
    beta, sigma = Piecewise((2, 9), (0.5, 0.05)), Piecewise((1, 2.5, 9), (1.5, 0.6, 1))
    factor = OrnsteinUhlenbeck(beta, sigma)

    def growth(t, y):
        decay, _, variance, covariance = y
        pull = beta(t)
        return [
            -pull * decay,
            decay,
            sigma(t) ** 2 - 2 * pull * variance,
            variance - pull * covariance,
        ]

    exact = integrate.solve_ivp(growth, (0.5, 12), [1, 0, 0, 0], rtol=1e-11, atol=1e-12).y[:, -1]
    moments = (factor.decay, factor.loading, factor.variance, factor.covariance)
    np.testing.assert_allclose([moment(0.5, 11.5) for moment in moments], exact, rtol=1e-7)


@pytest.mark.parametrize("cls", CHANGING)
def test_changing_parameters_keep_to_the_curve_and_to_the_equation(cls):
    model = cls(curve=CURVE, n_paths=4000, dt=1 / 13, seed=1)
    engine, solved = model.engine(CHANGING[cls]), without_formulas(cls)(curve=CURVE)
    assert largest_gap(BERMUDAN.price(engine), BERMUDAN.price(solved.engine(CHANGING[cls]))) < 1e-6
    paths = np.insert(model.simulate(engine.params, engine.r0, 39), 0, engine.r0, axis=1)
    deflators = np.exp(-integrate.trapezoid(paths, dx=1 / 13))
    bonds = engine.future_bond_prices(paths[:, -1], [2], after=3)[:, 0]
    for payoffs, price in [
        (bonds, CURVE.discount(5)),
        (np.maximum(bonds - 0.92, 0), rfrate.BondOption(3, 5, 0.92).price(engine)),
    ]:
        values = deflators * payoffs
        assert abs(values.mean() - price) < 3 * values.std() / 4000**0.5


def test_changing_parameters_agree_with_quantlibs_gaussian_model():
    handle, swaption = peer_curve(CURVE), Swaption(3, 4, 0.04)
    sigmas, betas = (
        [ql.QuoteHandle(ql.SimpleQuote(value)) for value in values]
        for values in ([0.015, 0.006, 0.01], [0.5, 0.5, 0.05])
    )
    model = ql.Gsr(handle, [after(1), after(2)], sigmas, betas, 10.0)
    theirs = peer_price(peer_swaption(swaption, handle), ql.Gaussian1dSwaptionEngine(model, 512))
    params = {"beta": {2: 0.5, 9: 0.05}, "sigma": {1: 0.015, 2: 0.006, 9: 0.01}}
    assert largest_gap(swaption.price(HullWhite(curve=CURVE).engine(params)), theirs) < 1e-6


def test_a_changing_parameter_is_refused_where_it_cannot_serve():
    class Louder(HullWhite):
        def diffusion(self, r, t, p):
            return p.sigma * np.ones(np.shape(r)) * 2

    for model, sigma, message in [
        (HullWhite(), {1: 0.01}, "only in a model that is given curve="),
        (HullWhite(curve=CURVE), {1: 0.01, 2: -0.01}, "above zero, not -0.01"),
        (HullWhite(curve=CURVE), {1: 0.01, "1 Yr": 0.02}, "distinct years"),
        (Louder(curve=CURVE), {1: 0.01, 2: 0.02}, "takes it for a number"),
    ]:
        with pytest.raises(ParameterError, match=message):
            BERMUDAN.price(model.engine({"alpha": 0, "beta": 0.1, "sigma": sigma}, 0.04))


def test_a_subclasss_own_bond_price_or_pricing_drift_is_what_prices():
    class Dearer(Vasicek):
        def pricing_drift(self, r, t, p, risk_premium):
            return self.drift(r, t, p) + 0.005

    own, plain = WithSpread().engine(PARAMS, 0.03), Vasicek().engine(PARAMS, 0.03)
    for each in (Bond(5, 0.04), Swap(1, 4, 0.045), Swaption(1, 4, 0.045), BERMUDAN):
        assert each.price(own) == pytest.approx(each.price(plain, spread=0.01), abs=1e-12)
    raised = BERMUDAN.price(Vasicek().engine((0.025, 0.5, 0.01), 0.03))
    assert BERMUDAN.price(Dearer().engine(PARAMS, 0.03)) == pytest.approx(raised, abs=1e-7)


@dataclass(frozen=True)
class Jumping(LinearGaussian):
    """Two jumps a year of 0.5 ± 0.3, of which the moments say nothing."""

    dt: float = 0.0

    def sample(self, r, t, rng):
        count = rng.poisson(2 * self.dt, r.shape)
        return super().sample(r, t, rng) + rng.normal(0.5 * count, 0.3 * np.sqrt(count))


class Jumps(Vasicek):
    def exact_transition(self, p, dt):
        return Jumping(**vars(LinearGaussian.solving(*p, dt)), dt=dt)


class Stepping(rfrate.MOU):
    def transition(self, p, method=None, dt=None):
        return Jumps().exact_transition(p, self.dt if dt is None else dt)


class Wider(Vasicek):
    def exact_transition(self, p, dt):
        return LinearGaussian.solving(p.alpha, p.beta, 2 * p.sigma, dt)


class Drifting(Vasicek):
    def simulate(self, params, first_value, size, *others, **options):
        return super().simulate(params, first_value, size) + 5 * self.dt * np.arange(1, size + 1)


@pytest.mark.parametrize(
    ("model", "extra", "reason"),
    [
        (Jumps(units="percent"), (), "jumps or heavy tails"),
        (Wider(units="percent"), (), "another mean or variance"),
        (Stepping(units="percent"), (), "its transition has"),
        (Drifting(units="percent"), (), "its own simulate"),
        (Vasicek(units="percent", shocks=rfrate.StudentT()), (5,), "it has StudentT"),
    ],
)
def test_a_model_whose_paths_are_not_its_equations_is_refused(model, extra, reason):
    params = (1, 0.5, 0.5, *extra)
    for price in (
        lambda: model.bond_price(params, 4, 10),
        lambda: model.future_bond_prices(params, [4], 10, after=1),
        lambda: model.engine(params, 4).future_curves([1], [10]),
        lambda: BERMUDAN.price(model.engine(params, 4)),
        lambda: model.monte_carlo_price(params, 4, 10, -0.2),
    ):
        with pytest.raises(PricingError, match=reason):
            price()


def test_such_a_model_is_priced_along_its_own_paths():
    price, error = Jumps(units="percent", seed=1).monte_carlo_price((1, 0.5, 0.5), 4, 10)
    assert price == pytest.approx(0.672, abs=5e-4 + 3 * error)
    model, given = Drifting(units="percent", dt=0.25, seed=1), ((1, 0.5, 0.5), 4, 1.1)
    price, error = model.monte_carlo_price(*given)
    expected = Vasicek(units="percent").bond_price(*given) * np.exp(-0.05 * 1.1**2 / 2)
    assert price == pytest.approx(expected, abs=3 * error + 1e-4)


@pytest.mark.parametrize("name", ["Vasicek", "CIR", "BlackKarasinski"])
def test_a_transition_that_solves_its_own_equation_prices_as_before(name):
    case = BY_NAME[name]

    class Own(case.cls):
        def exact_transition(self, p, dt):
            return super().exact_transition(p, dt)

        def simulate(self, *arguments, **options):
            return super().simulate(*arguments, **options)

    for r0 in (0.001, 0.05):
        assert Own().bond_price(case.truth, r0, 5) == case.cls().bond_price(case.truth, r0, 5)


def test_a_transition_with_a_density_alone_prices_as_before():
    class DensityOnly(LinearGaussian):
        def moments(self, *arguments):
            raise NotImplementedError

    class Own(Vasicek):
        def exact_transition(self, p, dt):
            return DensityOnly.solving(*p, dt)

    assert Own().bond_price(PARAMS, 0.03, 5) == Vasicek().bond_price(PARAMS, 0.03, 5)


def test_a_curve_fitted_model_takes_parts_and_says_what_its_table_holds():
    zeros = {1: 4.0, 10: 5.0}
    model = HullWhite(curve=zeros, units="percent", quotes="zero", compounding="annual")
    assert model.engine((0.1, 1)).discount(10) == pytest.approx(1.05**-10)
    with pytest.raises(rfrate.SettingError, match="describe curve="):
        HullWhite(quotes="zero")
    assert HoLee(curve=CURVE, volatility=rfrate.GARCH()).label == "HoLee + GARCH"


@pytest.mark.parametrize(
    ("cls", "units", "params", "message"),
    [
        (rfrate.Vasicek, "percent", {"kappa": 0.2, "theta": 4, "sigma": 0.01}, "by 1 bp in a year"),
        (rfrate.Vasicek, "decimal", {"kappa": 0.2, "theta": 4, "sigma": 0.01}, "mean is 400%"),
        (rfrate.MOU, "decimal", {"kappa": 0.2, "theta": 0.04, "sigma": 0.01}, "by 4 bp in a year"),
    ],
)
def test_typed_parameters_in_other_units_draw_a_warning(cls, units, params, message):
    rates = np.array([3.9, 4.1, 4.0]) / (1 if units == "percent" else 100)
    with pytest.warns(rfrate.DataWarning, match=message):
        cls(rates, dt=1 / 252, units=units).engine(params)


@pytest.mark.parametrize(("level", "shift", "sigma"), [(0.45, 0.0, 0.002), (-0.004, 1.0, 0.002)])
def test_black_karasinski_keeps_its_curve_where_discount_factors_are_tiny(level, shift, sigma):
    curve = rfrate.YieldCurve({1: level, 30: level}, units="decimal")
    engine = rfrate.BlackKarasinski(curve=curve, shift=shift).engine({"beta": 0.5, "sigma": sigma})
    # With next to no volatility, the future's yields are today's forwards.
    apart = np.log(engine.future_bond_prices([level], [30], after=30))
    together = engine.future_curves([30], [10, 30]).log_prices(0, [level])
    np.testing.assert_allclose(-np.r_[apart[0], together[0]] / [30, 10, 30], level, atol=1e-4)


def test_a_floor_that_today_s_rate_is_far_from_is_another_process():
    class Floored(rfrate.Vasicek):
        def simulate(self, *arguments, **options):
            return np.maximum(super().simulate(*arguments, **options), 0)

    model = Floored(None, 4000, units="percent", dt=1 / 12, seed=1)
    params = {"alpha": 0.1, "beta": 0.1, "sigma": 1.5}
    with pytest.raises(rfrate.PricingError, match="its own simulate"):
        model.bond_price(params, 2.5, 10)
    by_hand = np.exp(-model.simulate(params, 2.5, 120, seed=2).sum(axis=1) / 1200).mean()
    assert model.monte_carlo_price(params, 2.5, 10).price == pytest.approx(by_hand, abs=0.01)
