"""Aït-Sahalia's (1996) models, whose many parameters are hard to find, on real rates."""

import warnings

import numpy as np
import pandas as pd
import pytest

import rfrate
from rfrate import MaximumLikelihood, Parameter, QuasiMaximumLikelihood

pytestmark = pytest.mark.filterwarnings("ignore::rfrate.RfRateWarning")
DRIFT = tuple(map(Parameter, ["a0", "a1", "a2", "a3"]))


class Nonlinear(rfrate.RfRate):
    parameters = (*DRIFT, Parameter("sigma", positive=True), Parameter("gamma", lower=0, upper=3))
    positive_rates = True

    def drift(self, r, t, p):
        return p.a0 + p.a1 * r + p.a2 * r**2 + p.a3 / r

    def diffusion(self, r, t, p):
        return p.sigma * r**p.gamma


class General(Nonlinear):
    """At b3 = 1, b1 and b2 do the same."""

    parameters = (
        *DRIFT,
        Parameter("b0", lower=0),
        Parameter("b1"),
        Parameter("b2", positive=True),
        Parameter("b3", lower=1, upper=6),
    )

    def diffusion(self, r, t, p):
        return np.sqrt(p.b0 + p.b1 * r + p.b2 * r**p.b3)


@pytest.fixture
def monthly(shared_data):
    return pd.read_csv(shared_data / "fama_bliss_zero_yields.csv")["1M"].to_numpy()


@pytest.mark.parametrize("first", [1990, 1992, 1998, 2002])
def test_a_model_fits_at_least_as_well_as_its_special_case(treasury, first):
    rates = treasury["3 Mo"].dropna()[str(first) : str(first + 3)]
    special = Nonlinear(rates, fixed={"gamma": 0.5}).fit(QuasiMaximumLikelihood())
    general = General(rates).fit(QuasiMaximumLikelihood())
    assert general.log_likelihood > special.log_likelihood - 0.5
    assert np.isfinite(general.table).all(axis=None)


def test_the_maximum_is_the_same_in_decimals(monthly):
    fits = (General(monthly / x, dt=1 / 12).fit(MaximumLikelihood()) for x in (1, 100))
    percent, decimal = (fit.log_likelihood for fit in fits)
    assert decimal - (len(monthly) - 1) * np.log(100) == pytest.approx(percent, abs=0.01)


def test_a_linear_drift_that_still_reverts_is_a_regular_restriction(monthly):
    fit = Nonlinear(monthly, dt=1 / 12).fit(QuasiMaximumLikelihood())
    with warnings.catch_warnings(action="error"):
        assert fit.test({"a2": 0, "a3": 0})["df"] == 2


def test_no_transitions_have_a_log_likelihood_of_zero():
    likelihood = rfrate.Likelihood(Nonlinear(rfrate.load_tbill()))
    wild = np.array([[0.0, 0.0, 0.0, 500.0, 5.0, 0.2]])  # which is worked out step by step
    assert likelihood.running(wild, np.array([0, 1]))[0] == 0
