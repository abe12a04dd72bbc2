"""A model with its parameters and today's rate: all that a price needs."""

from typing import Any, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

import rfrate
from rfrate.bases.result import Immutable
from rfrate.bases.source import PriceSource
from rfrate.core.arguments import Maturities, Maturity, ParamsLike
from rfrate.core.arrays import Array, Values
from rfrate.core.checks import check_count, check_number
from rfrate.core.memory import require_memory
from rfrate.core.overrides import is_user_defined
from rfrate.core.parameters import Params
from rfrate.core.seeds import Seed, random_stream
from rfrate.curves.terms import check_years
from rfrate.curves.yield_curve import YieldCurve
from rfrate.data.slips import warn_of_percent, warn_of_slips
from rfrate.data.units import Rate, as_rate, mark_zero_yields
from rfrate.dynamics.components.shocks import Jumps
from rfrate.dynamics.components.trend import Trend
from rfrate.errors import ParameterError, PricingError, RfRateWarning, warn
from rfrate.pricing.engines.affine import AffinePricer
from rfrate.pricing.engines.equation import PricingEquation, require_finite, require_no_series
from rfrate.pricing.engines.future_curves import FutureCurves
from rfrate.pricing.engines.induction import backward_induction
from rfrate.pricing.engines.monte_carlo import MonteCarloPrice, on_own_paths, on_paths
from rfrate.pricing.engines.options import Options, jamshidian
from rfrate.pricing.engines.zero_bonds import as_series, own_prices, zero_yields

_OWN_PRICE_TOLERANCE = 1e-5  # in the log price, for a move of one percentage point


class Engine(Immutable, PriceSource):
    """A one-factor model with its parameters and today's rate, which prices any instrument.

    `RfRate.engine` and `Fit.engine` make one. It is immutable, and its arguments are attributes.

    Parameters
    ----------
    model : RfRate
        The model. Any override of its `bond_price` or `pricing_drift` is followed.
    params : mapping, Series or sequence
        The model's parameters, by name or in order, in the model's units.
    r0 : float or str, optional
        Today's rate, in the model's units. By default the last observation, or else the curve's
        short rate.
    risk_premium : float, default 0.0
        The market price of risk λ of a one-factor model. Below zero, it raises long yields.

    Examples
    --------
    >>> import rfrate
    >>> engine = rfrate.Vasicek().engine({"kappa": 0.3, "theta": 0.04, "sigma": 0.01}, r0=0.03)
    >>> engine.discount([1, 5]).round(4)
    array([0.9691, 0.8409])
    """

    model: "rfrate.RfRate"
    r0: float
    risk_premium: float
    _equation: PricingEquation

    def __init__(
        self,
        model: "rfrate.RfRate",
        params: ParamsLike,
        r0: Rate | None = None,
        risk_premium: float = 0.0,
    ) -> None:
        require_no_series(model)
        p, premium = model.as_params(params), check_number("risk_premium", risk_premium)
        if any(np.ndim(value) for value in p if not isinstance(value, float)):
            raise ParameterError("Pricing takes one set of parameters at a time, not a table.")
        is_stated, r0 = r0 is not None, rate_today(model, r0)
        equation = PricingEquation(model, p, premium, float(model.shifted("r0", r0)))
        vars(self).update(model=model, r0=r0, risk_premium=premium, _equation=equation)
        if not (is_stated or isinstance(params, Params)):  # typed, with no r0 to show their units
            warn_of_slips(model, p, r0)

    @property
    def params(self) -> pd.Series:
        """The parameters, by name."""
        return as_series(self._equation.p)

    @property
    def kinks(self) -> Array:
        """The years from today at which the drift or the diffusion turns or jumps."""
        return self._equation.kinks

    @overload
    def discount(self, maturity: Maturity) -> float: ...
    @overload
    def discount(self, maturity: Maturities) -> Array: ...
    def discount(self, maturity: Maturity | Maturities) -> float | Array:
        """The discount factor: the price today of 1 paid at a maturity.

        Parameters
        ----------
        maturity : float, str or sequence
            Years from today, a label such as "3 Mo", or several of either.

        Returns
        -------
        float or ndarray
            A factor for each maturity.
        """
        if not self._has_own_prices:
            return self.equation_discount(maturity)
        years = check_years("maturity", maturity)
        return _shaped(self.future_bond_prices([self.r0], years, after=0)[0], years)

    def equation_discount(self, maturity: Maturity | Maturities) -> Values:
        """The discount factor from the model's equation, whatever `bond_price` a subclass has.

        Parameters
        ----------
        maturity : float, str or sequence
            Years from today, a label such as "3 Mo", or several of either.

        Returns
        -------
        float or ndarray
            A factor for each maturity.
        """
        years, equation = check_years("maturity", maturity), self._equation
        equation.require_diffusion()
        return _shaped(equation.prices(np.array([equation.level]), years.ravel(), 0.0), years)

    def yield_curve(self, maturities: Maturity | Maturities) -> pd.Series:
        """The model's continuously compounded zero yields today.

        Parameters
        ----------
        maturities : float, str or sequence
            Years from today, or labels such as "3 Mo".

        Returns
        -------
        Series
            The yields by maturity, in the model's units.
        """
        model, years = self.model, check_years("maturity", maturities).ravel()
        prices = own_prices(model, self.params, self.r0, years, self.risk_premium)
        yields = zero_yields(model, prices, self.r0, years)
        curve = pd.Series(yields, pd.Index(years, name="maturity"), name="yield")
        return mark_zero_yields(curve, model.units)

    def future_bond_prices(
        self, rates: ArrayLike, maturities: Maturity | Maturities, *, after: float
    ) -> Array:
        """The prices of zero-coupon bonds on a later date, for each rate that may then hold.

        Parameters
        ----------
        rates : array_like
            The short rates on that date, in the model's units.
        maturities : float, str or sequence
            Years from that date, or labels such as "3 Mo".
        after : float
            The years from today to the date of the prices.

        Returns
        -------
        ndarray
            The price of 1, with a row for each rate and a column for each maturity.
        """
        given = (self.params, rates, maturities, self.risk_premium)
        return self.model.future_bond_prices(*given, after=after)

    def future_curves(self, dates: ArrayLike, maturities: Maturity | Maturities) -> FutureCurves:
        """Solve for the prices of zero-coupon bonds on many later dates at once.

        Parameters
        ----------
        dates : array_like
            The years from today to each date.
        maturities : float, str or sequence
            Years from each date, or labels such as "3 Mo".

        Returns
        -------
        FutureCurves
            An object whose ``log_prices(position, rates)`` gives the prices on one of the dates.
        """
        dates, terms = check_years("date", dates), check_years("maturity", maturities)
        return FutureCurves(self._equation, dates.ravel(), terms.ravel())

    def basis_integral(self, years: Any) -> Values:
        """The integral of `RfRate.basis`, which a path's deflator needs.

        Parameters
        ----------
        years : object
            The years from today.

        Returns
        -------
        float or ndarray
            What to add to minus the integral of the decimal rate, for the logarithm of the
            deflator.
        """
        return self._equation.basis_integral(check_years("years", years))[()]

    def require_diffusion(self) -> None:
        """Raise a `PricingError` if the model's paths are not those of its drift and diffusion."""
        self._equation.require_diffusion(unless_formula=False)

    def option_values(self, options: Options) -> Array:
        """Value rights of exercise, by a formula where there is one and else by backward induction.

        Parameters
        ----------
        options : Options
            The streams of payments, with their dates of exercise.

        Returns
        -------
        ndarray
            The value of the rights on each stream.
        """
        equation = self._equation
        equation.require_diffusion()
        with np.errstate(all="ignore"):
            if self._has_own_prices or equation.has_excess_interest:
                options = options.scaled(self._known_factor)
            if options.is_european and isinstance(equation.formula, AffinePricer):
                values = jamshidian(equation.formula, self.model.unit * equation.level, options)
            else:
                values = backward_induction(equation.lattice, options)
        return require_finite(values, options.times[:, -1])

    def monte_carlo_price(
        self, maturity: Maturity | Maturities, *, n_paths: int | None = None, seed: Seed = None
    ) -> MonteCarloPrice:
        """The price of a zero-coupon bond that pays 1, by discounting along simulated paths.

        Parameters
        ----------
        maturity : float, str or sequence
            Years from today, a label such as "3 Mo", or several of either.
        n_paths, seed
            By default the model's.

        Returns
        -------
        tuple
            The named fields `price` and `std_error`.
        """
        model, equation, years = self.model, self._equation, check_years("maturity", maturity)
        n_paths = check_count("n_paths", model.n_paths if n_paths is None else n_paths, least=2)
        terms, seed = years.ravel(), model.seed if seed is None else seed
        require_memory(n_paths, 10 + 2 * len(terms))
        if equation.difference and self.risk_premium:
            raise PricingError(
                f"A risk premium changes the drift, and this {type(model).__name__}'s paths do "
                f"not follow its drift and diffusion: {equation.difference}. Leave it out."
            )
        if not (model.positive_rates or all(isinstance(x, Jumps | Trend) for x in model.parts)):
            warn(
                f"The rate of {model.label} has tails that fall only as a power, so a discount "
                "factor's mean need not be finite. This is the mean of these paths alone.",
                RfRateWarning,
            )
        has_own_steps = model.parts or is_user_defined(model, "simulate")
        is_exact = model.best_density() == "exact" and not has_own_steps
        with np.errstate(all="ignore"):
            if equation.difference and not is_exact:
                found = on_own_paths(model, self.params, self.r0, terms, n_paths, seed)
            else:
                rng = random_stream(seed, "price")
                found = on_paths(equation.process, equation.p, equation.level, terms, n_paths, rng)
            results = np.array(found) * np.exp(equation.excess_interest(terms))
        price, error = require_finite(results, terms)
        return MonteCarloPrice(_shaped(price, years), _shaped(error, years))

    def engine(self, risk_premium: float = 0.0) -> "Engine":
        """The engine itself, so that it serves wherever a fit or a calibration does.

        Parameters
        ----------
        risk_premium : float, default 0.0
            It must be 0, since an engine has its market price of risk already.

        Returns
        -------
        Engine
            This engine.
        """
        self._at_premium(risk_premium)
        return self

    @property
    def _date(self) -> pd.Timestamp | None:
        return self.model._date

    @property
    def _quoted(self) -> Array | None:
        return self.model.curve.maturities if isinstance(self.model.curve, YieldCurve) else None

    @property
    def _reach(self) -> float:
        return self.model.curve._reach if isinstance(self.model.curve, YieldCurve) else np.inf

    @property
    def _last_liquid(self) -> float:
        return self.model.curve._last_liquid if isinstance(self.model.curve, YieldCurve) else np.inf

    @property
    def _key_maturities(self) -> None:
        return None

    def __repr__(self) -> str:
        values = {**vars(self._equation.p), "r0": self.r0, "risk_premium": self.risk_premium}
        listed = ", ".join(f"{name}={value:.4g}" for name, value in values.items())
        return f"<{type(self.model).__name__} engine, {self.model.units}: {listed}>"

    @property
    def _has_own_prices(self) -> bool:
        return is_user_defined(self.model, "bond_price", "future_bond_prices")

    def _has_formula_for(self, options: Options) -> bool:
        return options.is_european and isinstance(self._equation.formula, AffinePricer)

    def _known_factor(self, years: Array) -> Array:
        """By how much a payment is worth more than at the equation's rate, on every path alike."""
        factors = np.exp(self._equation.excess_interest(years))
        if not self._has_own_prices:
            return factors
        terms, places = np.unique(years, return_inverse=True)
        moves = np.array([0.0, 0.01]) / self.model.unit
        own = self.future_bond_prices(self.r0 + moves, terms, after=0)
        today, moved = own / self._equation.prices(self._equation.level + moves, terms, 0.0)
        if not np.abs(np.log(moved / today)).max() < _OWN_PRICE_TOLERANCE:
            raise PricingError(
                f"{type(self.model).__name__} has no closed form for options, and its own bond "
                "prices respond to the rate otherwise than its drift and diffusion imply, so no "
                "option price agrees with both. Put the change in pricing_drift instead."
            )
        return factors * today[places].reshape(years.shape)


def rate_today(model: "rfrate.RfRate", r0: Rate | None) -> float:
    """`r0`, checked; or else the last observation, or the start of the model's curve."""
    unit = model.unit  # which raises first, if the units are unknown
    if r0 is not None:
        warn_of_percent("r0 is", r0 := as_rate("r0", r0, model.units), model.units)
        return r0
    if model.has_data:
        return float(model.sample.values[-1])
    if (target := model.target_curve) is None:
        raise PricingError(
            f"This {type(model).__name__} has neither data nor a curve to give today's rate. "
            "Pass it as r0=, in the model's units."
        )
    return float(target.forward(0.0) / unit - model.shift)


def _shaped(values: Array, years: Array) -> Values:
    return values.reshape(years.shape) if years.ndim else values.item()
