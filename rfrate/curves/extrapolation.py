"""Discount functions whose forward rate tends to an ultimate one, as Solvency II has them."""

from abc import abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from rfrate.core.arrays import Array, Values
from rfrate.curves.interpolation import DiscountFunction
from rfrate.curves.terms import check_years, coupon_schedule
from rfrate.errors import PricingError, SettingError

_LEAST_ALPHA, _MOST_ALPHA = 0.05, 2.0
_TOLERANCE = 1e-4  # of the forward rate at the point of convergence


class Extrapolation(DiscountFunction):
    """A discount function of `params`, with `values` at its `knots`, which a file can hold."""

    method: ClassVar[str]
    _end = 1000.0

    def __init__(self, params: Mapping[str, float], knots: Any, values: Any) -> None:
        self.params, self.knots, self.values = dict(params), np.array(knots), np.array(values)
        self._alpha, self._omega = params["alpha"], np.log1p(params["ufr"])

    @property
    def state(self) -> dict[str, Any]:
        """The arguments that make it again."""
        return {"params": self.params, "knots": self.knots.tolist(), "values": self.values.tolist()}

    @property
    @abstractmethod
    def kinks(self) -> Array:
        """The years at which the slope of the forward rate jumps."""

    def _log_discount_area(self, years: Values) -> Array:
        return self._area(years)

    @cached_property
    def _area(self) -> Any:
        from scipy.interpolate import CubicHermiteSpline

        grid = np.unique(np.r_[0:100:0.0625, 100:200:0.5, 200:1001:5, self.knots].round(9))
        spline = CubicHermiteSpline(grid, self._log_discount(grid), -self._forward(grid))
        return spline.antiderivative()


class SmithWilson(Extrapolation):
    """P(t) = e^(−ωt)·(1 + Σ values·H(t, knots)), where H(t, u) = αa − e^(−αb)·sinh αa.

    There a and b are the lesser and the greater of t and u.
    """

    method = "Smith-Wilson"

    @classmethod
    def through(
        cls,
        times: Array,
        flows: Array,
        prices: Array,
        ufr: float,
        last_liquid: float,
        alpha: float | None,
    ) -> Self:
        """The curve on which the rows of `flows`, paid at `times`, have these `prices`.

        By default α is the least from 0.05 at which the forward rate comes within a basis point of
        the ultimate one, at 60 years or 40 after `last_liquid`.
        """
        from scipy.optimize import brentq

        weighted, point = flows * (1 + ufr) ** -times, max(60.0, last_liquid + 40)

        def solved(alpha: float) -> Any:
            kernel = weighted @ _kernel(alpha, times, times) @ weighted.T
            values = np.linalg.solve(kernel, prices - weighted.sum(axis=1)) @ weighted
            return cls({"ufr": ufr, "alpha": alpha, "last_liquid": last_liquid}, times, values)

        def excess(alpha: float) -> float:
            curve = solved(alpha)
            gap = abs(curve._forward(point) - curve._omega) - _TOLERANCE
            return float(gap) if curve._level(cls._end) > 0 else 1.0

        if alpha is None:
            trials = np.geomspace(_LEAST_ALPHA, _MOST_ALPHA, 60)
            first = next((at for at, each in enumerate(trials) if excess(each) <= 0), None)
            if first is None:
                raise PricingError(
                    f"No alpha up to {_MOST_ALPHA:g} brings these quotes to a forward rate of "
                    f"{ufr:.2%}. Check their units, and ufr=."
                )
            alpha = brentq(excess, *trials[first - 1 : first + 1]) if first else _LEAST_ALPHA
        curve = solved(alpha)
        if curve._level(np.r_[0:200:0.25, cls._end]).min() <= 0:
            raise PricingError(
                f"With alpha = {alpha:g}, this curve has discount factors below zero. Raise "
                f"alpha=, or leave it out."
            )
        return curve

    @property
    def kinks(self) -> Array:
        return np.empty(0)

    def _level(self, years: Values) -> Array:
        return 1 + _kernel(self._alpha, years, self.knots) @ self.values

    def _log_discount(self, years: Values) -> Array:
        return np.log(self._level(years)) - self._omega * np.asarray(years)

    def _forward(self, years: Values) -> Array:
        alpha, t, u = self._alpha, np.asarray(years)[..., None], self.knots
        near, far = np.exp(-alpha * np.abs(t - u)), np.exp(-alpha * (t + u))
        slopes = alpha * np.where(t < u, 1 - (near + far) / 2, (near - far) / 2)
        return self._omega - slopes @ self.values / self._level(years)


class SmoothedForwards(Extrapolation):
    """Log discount factors at the `knots`; after the last, a forward rate that decays to the UFR.

    Between the knots it is a cubic, so that a model can follow its forward rate.
    """

    method = "UFR-extrapolated"

    def __init__(self, params: Mapping[str, float], knots: Any, values: Any) -> None:
        from scipy.interpolate import CubicHermiteSpline

        super().__init__(params, knots, values)
        times, logs = np.r_[0, self.knots], np.r_[0, self.values]
        self._excess = params["last_forward"] - self._omega
        slopes = np.r_[np.gradient(logs, times)[:-1], -params["last_forward"]]
        self._spline = CubicHermiteSpline(times, logs, slopes)

    @classmethod
    def beyond(
        cls,
        maturities: Array,
        logs: Array,
        frequency: int | None,
        ufr: float,
        point: float,
        alpha: float,
        weights: Any,
    ) -> Self:
        """From log discount factors at `maturities`, with constant forward rates between them."""

        def log_discount(years: Array) -> Array:
            return np.interp(years, np.r_[0, maturities], np.r_[0, logs])

        if not 1 <= point <= maturities[-1] + 1e-9:
            raise SettingError(
                f"first_smoothing_point is {point:g} years, and the last quote is at "
                f"{maturities[-1]:.3g}. Give a point from 1 year up to that."
            )
        ends, shares = _weights(weights, point, maturities)
        others = np.where(np.isclose(ends, point), point - 1, point)
        forward = shares @ ((log_discount(others) - log_discount(ends)) / (ends - others))
        coupons = coupon_schedule(maturities, frequency)[0] if frequency else maturities
        knots = np.unique(np.r_[coupons, np.arange(1, point), point].round(9))
        knots = knots[knots < point + 1e-9]
        params = {"ufr": ufr, "alpha": alpha, "first_smoothing_point": point}
        return cls(params | {"last_forward": float(forward)}, knots, log_discount(knots))

    @property
    def kinks(self) -> Array:
        return self.knots

    def _log_discount(self, years: Values) -> Array:
        within = np.minimum(years, self.knots[-1])
        span = -np.expm1(-self._alpha * (years - within)) / self._alpha
        return self._spline(within) - self._omega * (years - within) - self._excess * span

    def _forward(self, years: Values) -> Array:
        within = np.minimum(years, self.knots[-1])
        return self._excess * np.expm1(-self._alpha * (years - within)) - self._spline(within, 1)


EXTRAPOLATIONS = {cls.method: cls for cls in (SmithWilson, SmoothedForwards)}


def constant_forward_bootstrap(maturities: Array, par_yields: Array, frequency: int) -> Array:
    """The log discount factors, linear between `maturities`, on which par bonds are worth par."""
    from scipy.optimize import brentq

    times, accruals = coupon_schedule(maturities, frequency)
    knots, logs = np.r_[0, maturities], np.zeros(len(maturities) + 1)

    def excess(log: float, at: int) -> float:
        logs[at + 1] = log
        factors = np.exp(np.interp(times, knots, logs))
        return float(par_yields[at] * accruals[at] @ factors + np.exp(log) - 1)

    for at, span in enumerate(np.diff(knots)):
        logs[at + 1] = brentq(excess, logs[at] - 5 * span, logs[at] + span, (at,), xtol=1e-15)
    return logs[1:]


def _kernel(alpha: float, years: Values, knots: Array) -> Array:
    t = np.asarray(years)[..., None]
    near, far = np.exp(-alpha * np.abs(t - knots)), np.exp(-alpha * (t + knots))
    return alpha * np.minimum(t, knots) - (near - far) / 2


def _weights(given: Any, point: float, maturities: Array) -> tuple[Array, Array]:
    """The maturities whose forward rates make up the last liquid one, and their weights."""
    ends = np.r_[point, maturities[maturities > point + 1e-9]]
    if given is None:
        return ends[:1], np.ones(1)
    try:
        pairs = dict(given if isinstance(given, Mapping) else zip(ends, given, strict=True))
        shares = np.array(list(pairs.values()), dtype=float)
    except (TypeError, ValueError):
        pairs, shares = {point: 0.0}, np.zeros(1)
    years = check_years("A weight's maturity", list(pairs))
    is_quoted = np.isclose(years[:, None], ends).any(axis=1)
    if not (is_quoted.all() and (shares >= 0).all() and abs(shares.sum() - 1) < 0.011):
        raise SettingError(
            f"weights must map some of the maturities {', '.join(f'{x:g}' for x in ends)} to "
            f"shares that add up to 1, not {given!r}."
        )
    return years, shares / shares.sum()
