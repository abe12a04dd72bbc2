"""The start that least squares and the method of moments share."""

from dataclasses import replace

from rfrate.dynamics.likelihood import Likelihood
from rfrate.dynamics.sde import SDE
from rfrate.estimators.base import require_estimable
from rfrate.estimators.optimisation.newton import Optimum
from rfrate.estimators.optimisation.regression import regression_estimate
from rfrate.estimators.optimisation.sandwich import step_errors
from rfrate.estimators.optimisation.starting import maximum_of


def unweighted_start(model: SDE, power: int) -> tuple[Optimum, bool]:
    """An estimate, and whether it is final.

    For a linear drift with a fixed γ and even steps it is: ordinary least squares gives the drift,
    and σ² makes the squared errors match the variances v, in the sum weighted by v^`power`.
    """
    require_estimable(model)
    form = model.linear_form()
    if form is None:
        return maximum_of(Likelihood(model, "euler")), False
    optimum = regression_estimate(model, form, "shoji-ozaki", weighted=False)
    errors, excess = step_errors(Likelihood(model), optimum.theta)
    variances = errors**2 - excess
    theta = optimum.theta.copy()
    weights = (variances / variances.mean()) ** power
    theta[model.names.index("sigma")] *= (weights @ errors**2 / (weights @ variances)) ** 0.5
    return replace(optimum, theta=theta), form.exponent is not None and model.sample.is_even
