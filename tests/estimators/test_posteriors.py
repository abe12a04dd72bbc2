"""With one prior and one likelihood, every sampler draws from the same, right posterior."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rfrate
from rfrate import (
    CEV,
    CIR,
    Bayes,
    Gibbs,
    MaximumLikelihood,
    Metropolis,
    Parameter,
    ParticleFilter,
    Vasicek,
)
from rfrate.estimators.sampling.cloud import normalised
from tests.cases import BY_NAME, DT
from tests.estimators.own_models import OwnVasicek
from tests.estimators.posteriors import (
    assert_agree,
    middles,
    moments,
    regression_log_likelihood,
    vasicek_log_likelihood,
    with_aliases,
)

pytestmark = pytest.mark.filterwarnings("ignore::rfrate.FitWarning")

ARTICLE = {
    "kappa": stats.gamma(2, scale=2),
    "theta": stats.norm(0, 2),
    "sigma": stats.gamma(2, scale=0.5),
}
FIRM = {
    "kappa": stats.gamma(4, scale=0.5),
    "theta": stats.norm(0.04, 0.01),
    "sigma": stats.lognorm(0.05, scale=0.018),
}
SAMPLERS = {
    "bayes": lambda **options: Bayes(**options),
    "metropolis": lambda **options: Metropolis(4000, 300, **options),
    "filter": lambda **options: ParticleFilter(3000, **options),
}
every_sampler = pytest.mark.parametrize("sampler", SAMPLERS.values(), ids=SAMPLERS)


def slow_series(count, kappa=0.15, seed=1):
    """Five years of daily rates from the κ study, a row for each series."""
    model = Vasicek(n_paths=count, dt=DT, seed=seed)
    paths = model.simulate({"kappa": kappa, "theta": 0.03, "sigma": 0.01}, 0.05, 1260)
    return np.insert(paths, 0, 0.05, axis=1)


@pytest.fixture(scope="module")
def firm():
    """Rates, and their posterior and evidence under a prior that is as strong as they are."""
    rates = BY_NAME["Vasicek"].rates(200).to_numpy()

    def log_density(**grid):
        prior = sum(FIRM[name].logpdf(values) for name, values in grid.items())
        return prior + vasicek_log_likelihood(rates, DT, **grid)

    axes = {"kappa": (0, 12), "theta": (-0.02, 0.1), "sigma": (0.015, 0.023)}
    return rates, *moments(log_density, **{k: middles(*ends, 90) for k, ends in axes.items()})


@every_sampler
def test_agrees_with_quadrature(sampler, firm):
    rates, truth, _ = firm
    assert_agree(with_aliases(Vasicek(rates, dt=DT, seed=1).fit(sampler(prior=FIRM))), truth)


@pytest.mark.parametrize("estimator", [Bayes(prior=FIRM), ParticleFilter(prior=FIRM)], ids=repr)
def test_so_does_a_users_own_model(estimator, firm):
    rates, truth, _ = firm
    assert_agree(OwnVasicek(rates, dt=DT, seed=1).fit(estimator).draws, truth, mean_within=0.15)


def test_the_evidence_agrees_with_quadrature(firm):
    rates, _, evidence = firm
    fit = Vasicek(rates, dt=DT, seed=1).fit(ParticleFilter(4000, prior=FIRM))
    assert fit.log_evidence == pytest.approx(evidence, abs=0.1)


@pytest.mark.parametrize(
    "sampler", [*SAMPLERS.values(), lambda prior, density: Gibbs(4000, 300, prior=prior)]
)
def test_agrees_with_quadrature_where_the_maximum_is_on_a_bound(sampler):
    rates = 1.01 ** np.arange(80) + np.random.default_rng(0).normal(0, 0.01, 80).cumsum()
    prior = {"alpha": stats.norm(0, 0.1), "beta": stats.norm(0, 0.05), "sigma": stats.expon(0, 0.1)}

    def log_density(alpha, beta, sigma):
        laws = zip(prior.values(), (alpha, beta, sigma), strict=True)
        likelihood = regression_log_likelihood(rates, alpha, 1 - beta, sigma**2)
        return likelihood + sum(law.logpdf(values) for law, values in laws)

    axes = {"alpha": (0.005, 0.035), "beta": (0, 0.012), "sigma": (0.006, 0.018)}
    truth, _ = moments(log_density, **{k: middles(*ends, 100) for k, ends in axes.items()})
    assert Vasicek(rates).fit(MaximumLikelihood()).on_bound == ("beta",)
    fit = Vasicek(rates, seed=1).fit(sampler(prior=prior, density="euler"))
    assert_agree(fit.draws, truth, std_within=0.15)
    assert fit.draws["beta"].min() > 0


@pytest.mark.parametrize("cls", [Vasicek, OwnVasicek])
def test_the_default_prior_is_the_documented_one_in_any_parametrisation(cls):
    rates = slow_series(1, kappa=1)[0, :500]
    span, last = 499 * DT, rates[-1]
    usual = Vasicek(rates, dt=DT).fit(MaximumLikelihood()).params["sigma"]

    def log_density(kappa, trend, sigma):
        theta = last + trend * sigma / span**0.5 / kappa
        prior = stats.halfcauchy.logpdf(kappa * span, scale=0.4)
        prior = prior + stats.t.logpdf(trend, 4, scale=np.sqrt((1 + kappa * span) / 2))
        prior = prior + stats.lognorm.logpdf(sigma, 1, scale=usual)
        return prior + vasicek_log_likelihood(rates, DT, kappa, theta, sigma)

    axes = {"kappa": (0, 16, 800), "trend": (-12, 12, 80), "sigma": (0.0082, 0.012, 24)}
    truth, _ = moments(log_density, **{name: middles(*axis) for name, axis in axes.items()})
    draws = with_aliases(cls(rates, dt=DT, seed=1).fit(Bayes(6000)))
    draws["trend"] = draws.kappa * (draws.theta - last) * span**0.5 / draws.sigma
    assert_agree(draws, truth, mean_within=0.06)


def test_the_vague_priors_agree_with_the_flat_one_on_gamma():
    model = CEV(BY_NAME["CEV"].rates(400), seed=1)
    flat = model.fit(Gibbs()).draws[["beta", "gamma"]].agg(["mean", "std"]).T
    for estimator in (Metropolis(2500, 200, density="euler"), ParticleFilter(density="euler")):
        assert_agree(model.fit(estimator).draws, flat, mean_within=0.2, std_within=0.15)


def test_a_long_sample_overrules_the_default_prior():
    rates = Vasicek(n_paths=1, dt=DT, seed=1).simulate((0.6, 20, 0.01), 0.03, 5000)[0]
    rates[-1] += 0.003  # far from the mean, where the drift is far from zero
    bayes, likelihood = (
        Vasicek(rates, dt=DT, seed=1).fit(e).table for e in (None, MaximumLikelihood())
    )
    assert (np.abs(bayes["estimate"] - likelihood["estimate"]) < 0.4 * likelihood["std"]).all()


def test_the_filter_is_steady_across_seeds():
    rates = slow_series(1)[0]
    fits = [Vasicek(rates, dt=DT, seed=s).fit(ParticleFilter(prior=ARTICLE)) for s in range(6)]
    assert np.ptp([fit.params["beta"] for fit in fits]) < 0.15 * fits[0].draws["beta"].std()


def test_the_filters_path_is_the_posterior_so_far(firm):
    rates = pd.Series(firm[0], pd.bdate_range("2020-01-01", periods=200))
    fit = Vasicek(rates, seed=1).fit(ParticleFilter(3000, prior=FIRM))
    assert fit.path.index.equals(rates.index[1:])
    for count in (20, 77, 200):
        draws = Vasicek(rates[:count], seed=2).fit(Bayes(prior=FIRM)).draws
        so_far = pd.DataFrame(
            {"mean": fit.path.iloc[count - 2], "std": fit.path_std.iloc[count - 2]}
        )
        assert_agree(draws, so_far)


def test_an_update_goes_on_from_the_particles_and_reaches_the_same_posterior(firm):
    values, truth, evidence = firm
    rates = pd.Series(values, pd.bdate_range("2020-01-01", periods=200))
    early = Vasicek(rates[:120], seed=1).fit(ParticleFilter(3000, prior=FIRM))
    late = early.update(rates[120:199]).update(values[199])
    assert_agree(with_aliases(late), truth)
    assert late.log_evidence == pytest.approx(evidence, abs=0.15)
    pd.testing.assert_frame_equal(late.path[:119], early.path, check_freq=False)
    assert late.forecast(1).mean.index[0] == rates.index[-1] + pd.offsets.BDay()
    assert len(early.model.sample) == 120
    with pytest.raises(rfrate.DataError, match="only the rates that came after"):
        early.update(rates[119:])


def test_a_shock_is_tempered_in_and_the_cloud_survives():
    rates = slow_series(1)[0, :300]
    rates[250:] += 0.03  # fifty standard deviations
    model = Vasicek(rates, dt=DT, seed=1)
    truth = model.fit(Gibbs()).draws[["sigma"]].agg(["mean", "std"]).T
    assert_agree(model.fit(ParticleFilter()).draws, truth, mean_within=0.2)


def test_an_undefined_weight_counts_as_none():
    np.testing.assert_array_equal(normalised(np.array([0, np.nan, 0])), [0.5, 0, 0.5])


def test_an_observation_that_no_particle_explains_is_named():
    class Capped(Vasicek):
        def log_density(self, params, r_from, r_to):
            return np.where(r_to > 0.5, np.nan, super().log_density(params, r_from, r_to))

    rates = BY_NAME["Vasicek"].rates(60)
    rates.iloc[40] = 0.6
    with pytest.raises(rfrate.EstimationError, match=f"observation at {rates.index[40]:%Y-%m-%d}"):
        Capped(rates, seed=1).fit(ParticleFilter(100))


@every_sampler
def test_a_diffuse_prior_and_a_partial_one_leave_the_answer_to_the_data(sampler, firm):
    model = Vasicek(firm[0], dt=DT, seed=1)
    truth = model.fit(Gibbs()).draws[["sigma"]].agg(["mean", "std"]).T
    fit = model.fit(sampler(prior={"sigma": stats.invgamma(0.001, scale=1e-6)}, density="euler"))
    assert_agree(fit.draws, truth, mean_within=0.25)


@pytest.mark.parametrize("cls", [Bayes, ParticleFilter])
def test_a_very_wide_prior_does_not_strand_the_particles(cls, firm):
    wide = {"alpha": stats.norm(0, 1e6), "beta": stats.norm(0, 1e6), "sigma": stats.uniform(0, 1e6)}
    model = Vasicek(firm[0], dt=DT, seed=1)
    flat = model.fit(Gibbs()).draws[["beta"]].agg(["mean", "std"]).T
    assert_agree(model.fit(cls(prior=wide)).draws, flat, mean_within=0.25, std_within=0.15)


def test_both_modes_are_found_where_the_prior_puts_theta_far_from_the_data():
    rates = Vasicek(n_paths=1, dt=DT, seed=4).simulate((0.9, 18, 0.15), 0.05, 250)[0]
    prior = {"kappa": stats.expon(0, 10), "theta": stats.norm(3, 1), "sigma": stats.expon(0, 1)}

    def log_density(log_kappa, drift, sigma):
        kappa = np.exp(log_kappa)  # whose Jacobian cancels that of the drift at the mean rate
        values = (kappa, rates.mean() + drift / kappa, sigma)
        laws = sum(law.logpdf(x) for law, x in zip(prior.values(), values, strict=True))
        return laws + vasicek_log_likelihood(rates, DT, *values)

    rest = {"drift": middles(-0.8, 0.8, 1500), "sigma": middles(0.11, 0.2, 16)}
    slow, fast = (
        moments(log_density, log_kappa=middles(*ends, 50), **rest)[1]
        for ends in ((-7, 0), (0, 4.5))
    )
    share = 1 / (1 + np.exp(slow - fast))
    assert 0.15 < share < 0.85
    draws = Vasicek(rates, dt=DT, seed=1).fit(Bayes(prior=prior)).draws
    assert (draws["beta"] > 1).mean() == pytest.approx(share, abs=0.1)


def test_a_prior_on_kappa_with_alpha_at_its_bound():
    rates = np.linspace(3, 1, 250) + np.random.default_rng(0).normal(0, 0.005, 250).cumsum()
    model = CIR(rates, dt=DT, seed=1)
    assert model.fit(MaximumLikelihood()).on_bound == ("alpha",)
    fit = model.fit(Bayes(300, prior={"kappa": stats.gamma(2, scale=0.3)}, density="euler"))
    assert fit.params["beta"] == pytest.approx(np.log(3), rel=0.25)


@pytest.mark.parametrize("source", ["Vasicek", "MOU"])
def test_a_diffusion_with_two_scales_of_which_the_data_need_one(source):
    class TwoScales(OwnVasicek):
        parameters = (*OwnVasicek.parameters, Parameter("slope", True))

        def diffusion(self, r, t, p):
            return np.sqrt(p.sigma**2 + p.slope**2 * np.abs(r))

    model = TwoScales(BY_NAME[source].rates(300), seed=1)
    fit = model.fit(Bayes(300, density="euler"))
    assert fit.residuals.std() == pytest.approx(1, abs=0.05)
    assert (fit.draws[["sigma", "slope"]].std() > 1e-3).all()


def test_metropolis_crosses_the_funnel_of_a_users_theta():
    rates = np.linspace(1, 4, 150) + np.random.default_rng(0).normal(0, 0.05, 150).cumsum()
    own = OwnVasicek(rates, dt=DT, seed=1).fit(Metropolis(1500, 200, density="euler"))
    flat = with_aliases(Vasicek(rates, dt=DT, seed=1).fit(Gibbs()))
    assert own.converged
    assert_agree(own.draws, flat[["kappa"]].agg(["mean", "std"]).T, 0.25, 0.2)


@pytest.mark.parametrize("cls", [Bayes, Gibbs, Metropolis, ParticleFilter])
@pytest.mark.parametrize(
    ("prior", "message"),
    [
        ({"mu": stats.norm()}, "'mu', which CIR does not have. Choose from alpha, .* theta"),
        ({"beta": stats.uniform(-2, 1)}, "no mass where beta may lie, from 0 to inf"),
        ({"sigma": stats.norm(-5, 0.1)}, "no mass where sigma may lie"),
        ({"theta": stats.uniform(-2, 1)}, "no mass where alpha may lie"),
        ({"alpha": stats.expon(), "theta": stats.expon()}, "not a mixture"),
        ({"beta": stats.gamma}, "frozen, continuous"),
        ({"beta": stats.poisson(2)}, "frozen, continuous"),
        ({"beta": stats.norm(0, -1)}, "is no distribution"),
        ([stats.norm()], "must map names"),
    ],
)
def test_a_bad_prior_is_a_clear_error(cls, prior, message):
    with pytest.raises(rfrate.ParameterError, match=message):
        CIR(BY_NAME["CIR"].rates(50)).fit(cls(prior=prior))


@pytest.mark.parametrize(
    "estimator", [Bayes(), Gibbs(1000), Metropolis(500), ParticleFilter()], ids=repr
)
@pytest.mark.parametrize(
    ("rates", "message"),
    [
        ([0.03, 0.01, 0.031, 0.012, 0.029, 0.011], "negative autocorrelation"),
        ([0.010, 0.011, 0.013, 0.016, 0.021, 0.028], "no mean reversion"),
        ([0.04, 0.034, 0.029, 0.023, 0.019, 0.014], "poorly identified"),
    ],
)
def test_awkward_rates_give_a_warning_and_a_usable_forecast(estimator, rates, message):
    with pytest.warns(rfrate.FitWarning) as caught:
        forecast = Vasicek(rates, seed=1).fit(estimator).forecast(3)
    assert any(message in str(each.message) for each in caught)
    assert -0.3 < forecast.lower.min() < forecast.upper.max() < 0.3
