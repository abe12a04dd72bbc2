"""Rendleman-Bartter and Black-Karasinski, whose steps are lognormal."""

import numpy as np
import pytest
from scipy import stats

from rfrate import BlackKarasinski, MaximumLikelihood, ParameterError, RendlemanBartter, Vasicek
from tests.cases import BY_NAME


def test_rendleman_bartter_steps_as_geometric_brownian_motion():
    law = stats.lognorm(0.3 * 2**0.5, scale=0.04 * np.exp((0.1 - 0.3**2 / 2) * 2))
    model, rates = RendlemanBartter(n_paths=5000, dt=2, seed=1), np.array([-0.01, 0.02, 0.09])
    np.testing.assert_allclose(model.log_density((0.1, 0.3), 0.04, rates), law.logpdf(rates))
    assert stats.kstest(model.simulate((0.1, 0.3), 0.04, 1)[:, 0], law.cdf).pvalue > 0.01


def test_black_karasinski_is_vasicek_in_the_logarithm():
    rates = BY_NAME["BlackKarasinski"].rates(1000)
    fit = BlackKarasinski(rates).fit(MaximumLikelihood())
    in_logs = Vasicek(np.log(rates)).fit(MaximumLikelihood()).params
    ours = [fit.derived.loc["theta", "estimate"], *fit.params[["beta", "sigma"]]]
    np.testing.assert_allclose(ours, in_logs, rtol=1e-4)


def test_black_karasinski_takes_theta_for_alpha():
    rest = {"beta": 0.3, "sigma": 0.4}
    by_theta = BlackKarasinski().log_density({"theta": -1, **rest}, 0.04, 0.05)
    assert by_theta == pytest.approx(BlackKarasinski().log_density((-0.92, 0.3, 0.4), 0.04, 0.05))
    with pytest.raises(ParameterError, match="not both"):
        BlackKarasinski().log_density({"theta": -1, "alpha": -1, **rest}, 0.04, 0.05)
