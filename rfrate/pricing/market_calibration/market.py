"""The parameters under which a model's swaption volatilities are closest to the market's."""

from collections.abc import Mapping
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

import rfrate
from rfrate.core.arguments import YieldsLike
from rfrate.curves.yield_curve import YieldCurve
from rfrate.data.units import Rate
from rfrate.dynamics.sde import SDE
from rfrate.errors import ConvergenceWarning, FitWarning, SettingError, warn
from rfrate.pricing.instruments.base import check_flag
from rfrate.pricing.market_calibration.problem import Problem
from rfrate.pricing.market_calibration.result import MarketCalibration
from rfrate.pricing.market_calibration.search import Solution
from rfrate.pricing.market_calibration.swaption_quotes import SwaptionQuotes
from rfrate.pricing.volatilities import black_shift_for

# Both are shares of the typical quote.
_QUOTE_ERROR = 0.01
_FARTHEST_FORWARD = 0.04  # from today's rate, where no curve holds the forwards
_POOR_FIT = 0.2


def calibrate_to_market(
    model: "rfrate.RfRate",
    quotes: pd.DataFrame,
    volatility: str = "normal",
    *,
    fixed: Mapping[str, Any] | None = None,
    bootstrap: bool = False,
    curve: YieldCurve | YieldsLike | None = None,
    r0: Rate | None = None,
    black_shift: Rate | None = None,
) -> MarketCalibration:
    """Fit a model to European swaptions, by least squares in their implied volatilities.

    It needs no starting guess, and warns of a parameter that the quotes do not identify.

    Parameters
    ----------
    model : RfRate
        Any one-factor model, such as ``HullWhite(curve=curve)``.
    quotes : DataFrame
        The columns `expiry` and `tenor` in years or as labels, and `volatility` as a decimal, as
        `read_volatilities` gives them. It may add `strike`, a decimal that is by default at the
        money; `frequency`, by default yearly payments; and `weight`, on the squared error.
    volatility : {"normal", "black"}, default "normal"
        The kind of volatility that is quoted.
    fixed : mapping, optional
        Values at which to hold some parameters, such as ``{"beta": 0.03}``.
    bootstrap : bool, default False
        Whether σ takes a different value up to each expiry. The model needs a curve.
    curve : YieldCurve, Series or DataFrame, optional
        For a model that takes no curve itself: a curve whose zero yields are fitted as well.
    r0 : float or str, optional
        Today's rate for such a model, in its units. By default its last observation, or the short
        rate of `curve`.
    black_shift : float or str, optional
        The decimal by which Black quotes are shifted. By default it is the `shift` of a model that
        allows any rate, such as `HullWhite`, and otherwise 0.

    Returns
    -------
    MarketCalibration
        The parameters and the errors. It prices any instrument.

    Examples
    --------
    >>> import rfrate
    >>> import pandas as pd
    >>> curve = rfrate.YieldCurve({1: 4.1, 5: 4.0, 10: 4.3}, units="percent")
    >>> quotes = {"expiry": [1, 1, 5], "tenor": [2, 9, 5], "volatility": [0.0106, 0.0093, 0.0092]}
    >>> market = rfrate.calibrate_to_market(rfrate.HullWhite(curve=curve), pd.DataFrame(quotes))
    >>> market.params.round(3).to_dict()
    {'beta': 0.043, 'sigma': 0.011}
    """
    if not isinstance(model, SDE):
        raise SettingError(
            f"model must be a one-factor model, such as HullWhite(curve=curve), not {model!r}."
        )
    if (
        isinstance(quotes, pd.DataFrame)
        and (kind := quotes.attrs.get("volatility", volatility)) != volatility
    ):
        raise SettingError(
            f"The file of these quotes says that they are {kind}. Pass volatility={kind!r}."
        )
    checked = SwaptionQuotes.of(quotes, volatility, black_shift_for(model, volatility, black_shift))
    problem = Problem.of(model, checked, {} if fixed is None else fixed, curve, r0)
    if check_flag("bootstrap", bootstrap):
        problem.require_bootstrap()
        problem = problem.by_expiry(problem.solve().values)
    solution = problem.solve()
    engine, params = problem.engine(solution.values), problem.params(solution.values)
    market, implied = problem.implied(engine)
    columns = {
        "expiry": checked.expiries,
        "tenor": checked.tenors,
        "strike": market.strikes,
        "forward": market.forwards,
        "market": checked.volatilities,
        "model": implied,
        "error": implied - checked.volatilities,
    }
    loose = _unidentified(problem, solution)
    result = MarketCalibration(
        engine,
        params,
        columns,
        checked.index,
        volatility,
        loose,
        solution.converged,
        checked.frequencies,
        checked.shift,
    )
    _warn_of_parameters(problem, solution, loose)
    today = engine.r0 * model.unit
    farthest = market.forwards[np.abs(market.forwards - today).argmax()]
    if not (loose or _has_curve(problem)) and abs(farthest - today) > _FARTHEST_FORWARD:
        warn(
            f"Volatilities do not identify the level of rates: this model's forward rates reach "
            f"{farthest:.1%}, from {today:.1%} today. Give curve=, or hold the drift with fixed=.",
            FitWarning,
        )
    if (miss := result.rmse / checked.typical) > _POOR_FIT:
        worst = checked.name(int(np.abs(columns["error"]).argmax()))
        warn(
            f"The model misses the volatilities by {miss:.0%} of a typical one. {worst} is missed "
            "most. Check it, or calibrate to fewer swaptions, or with bootstrap=True.",
            FitWarning,
        )
    return result


def _has_curve(problem: Problem) -> bool:
    return problem.curve is not None or problem.model.curve is not None


def _unidentified(problem: Problem, solution: Solution) -> tuple[str, ...]:
    """The parameters that small errors in the quotes would move by more than their own size."""
    is_free = ~solution.is_on_bound
    jacobian, sizes = solution.jacobian[:, is_free], np.abs(solution.values) / problem.sizes
    information = jacobian.T @ jacobian + 1e-10 * np.eye(is_free.sum())
    errors = _QUOTE_ERROR * np.sqrt(np.abs(np.diag(np.linalg.inv(information))))
    loose = compress(compress(problem.unknowns, is_free), errors > sizes[is_free].clip(1))
    return tuple(dict.fromkeys([*problem.held, *(each.name for each in loose)]))


def _warn_of_parameters(problem: Problem, solution: Solution, loose: tuple[str, ...]) -> None:
    if not solution.converged:
        warn(
            "The calibration did not converge. Hold a parameter with fixed=, or check the quotes.",
            ConvergenceWarning,
        )
    if loose:
        warn(
            f"The quotes do not identify {' and '.join(loose)}: other values fit them about as "
            "well, and give other prices. "
            + ("It is held at its value for a constant sigma. " if problem.held else "")
            + "Choose a value with fixed=, or add swaptions of other tenors"
            + ("." if _has_curve(problem) else ", or give curve=."),
            FitWarning,
        )
    first_sigma = len(solution.values) - len(problem.ends)
    for place in np.flatnonzero(solution.is_on_bound):
        if place < first_sigma:
            doubt = (
                f"{problem.unknowns[place].name} is at its bound, {solution.values[place]:.3g}: "
                "the quotes call for a value beyond it."
            )
        else:
            doubt = (
                f"No sigma fits the quote that expires in {problem.ends[place - first_sigma]:.3g} "
                "years: the earlier ones imply more volatility already. Check them, or fix "
                "another beta."
            )
        warn(doubt, FitWarning)
