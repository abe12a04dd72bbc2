"""Closed forms for the models whose log bond price is linear in the rate.

Rates here are decimals and the drifts are those under pricing. The textbook formulas divide by β
or σ² and exponentiate γτ; these are arranged so that nothing cancels or overflows.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from rfrate.core.arrays import Array, Values
from rfrate.curves.interpolation import RateCurve
from rfrate.dynamics.gaussian.ornstein_uhlenbeck import (
    OrnsteinUhlenbeck,
    decay_time,
    exp_remainder,
    squared_decay_area,
)
from rfrate.pricing.engines.lattices import Lattice, NormalLattice

_LARGEST_EXPONENT = 600.0
# From this many degrees of freedom up, a χ² distribution is normal to the accuracy that SciPy
# reaches.
_NORMAL_FROM = 1e10


def curve_itself(curve: RateCurve, rates: Array, terms: Array, start: float) -> Array | None:
    """A fitted model's `log_prices` where they are just the curve's: today, at its own rate."""
    if start:
        return None
    rate, logs = _along(curve, terms.astype(float).tobytes())
    return logs[None].repeat(len(rates), axis=0) if np.abs(rates - rate).max() < 1e-15 else None


@lru_cache(maxsize=4)  # a calibration asks again at every step
def _along(curve: RateCurve, terms: bytes) -> tuple[float, Array]:
    return float(curve.forward(0.0)), curve.log_discount(np.frombuffer(terms))


class Pricer(ABC):
    """Zero-coupon prices. A parameter is a number, or a column with a value for each rate."""

    @abstractmethod
    def log_prices(self, rates: Array, terms: Array, start: float) -> Array:
        """`rates` by `terms`: the log price, `start` years on, of 1 paid a term after that."""

    def lattice(
        self, rate: float, dates: Array, exercises: Array, refinements: int
    ) -> Lattice | None:
        """A lattice from today's `rate` over `dates`, fine enough for decisions at `exercises`.

        Without one, finite differences serve.
        """
        return None


class ExpiryLaw(NamedTuple):
    """Bonds' log prices at an expiry, as a − b·x for a variable x that rises with the rate.

    `cdf` gives the probability that x is under a level, with each bond as numeraire.
    """

    a: Values
    b: Values
    cdf: Callable[[Values], Values]


class AffinePricer(Pricer):
    """Prices of the form log P = a − b·r, on which options have a closed form too."""

    @abstractmethod
    def loadings(self, terms: Values, start: Values) -> tuple[Values, Values]:
        """a and b."""

    @abstractmethod
    def at_expiry(self, rate: float, expiry: Values, terms: Values, forwards: Values) -> ExpiryLaw:
        """The distribution of the bonds that run `terms` beyond `expiry`, given log `forwards`."""

    def log_prices(self, rates: Array, terms: Array, start: float) -> Array:
        a, b = self.loadings(terms, start)
        return a - rates[:, None] * b


class NormalRatePricer(AffinePricer):
    """dr = (θ(t) − βr) dt + σ dW, for any β from zero up. Here b = (1 − e^(−βτ))/β."""

    beta: Values
    sigma: Values

    @property
    def factor(self) -> OrnsteinUhlenbeck:
        """The rate's distance from its mean."""
        return OrnsteinUhlenbeck(self.beta, self.sigma)

    @abstractmethod
    def forward(self, rate: float, years: Values) -> Values:
        """The instantaneous forward rate, when the short rate today is `rate`."""

    def mean(self, rate: float, years: Values) -> Values:
        """The expected rate so many years on."""
        return self.forward(rate, years) + self.factor.covariance(0.0, years)

    def lattice(self, rate: float, dates: Array, exercises: Array, refinements: int) -> Lattice:
        means, loadings = self.mean(rate, dates), self.loadings(np.diff(dates), dates[:-1])
        return NormalLattice(self.factor, dates, exercises, refinements, means, loadings)

    def at_expiry(self, rate: float, expiry: Values, terms: Values, forwards: Values) -> ExpiryLaw:
        """Each bond is lognormal, and x is standard normal."""
        from scipy.special import ndtr

        factor = self.factor
        b = factor.loading(expiry, terms) * np.sqrt(factor.variance(0.0, expiry))
        return ExpiryLaw(forwards - b**2 / 2, b, lambda level: ndtr(level + b))


@dataclass(frozen=True)
class GaussianPricer(NormalRatePricer):
    """θ(t) is the constant α, and a = −α∫b + ½σ²∫b²."""

    alpha: float
    beta: float
    sigma: float

    def loadings(self, terms: Values, start: Values) -> tuple[Values, Values]:
        area = terms**2 * exp_remainder(2, -self.beta * terms)
        squared_area = squared_decay_area(self.beta, terms)
        return self.sigma**2 / 2 * squared_area - self.alpha * area, decay_time(self.beta, terms)

    def forward(self, rate: float, years: Values) -> Values:
        b = decay_time(self.beta, years)
        return rate * np.exp(-self.beta * years) + self.alpha * b - (self.sigma * b) ** 2 / 2


@dataclass(frozen=True)
class GaussianCurvePricer(NormalRatePricer):
    """θ(t) fits a curve with discount factors D and forward rates f.

    From the time s, a = log(D(s + τ)/D(s)) + b·f(s) − ½b²·variance(s). That holds too
    where β and σ change with time.
    """

    curve: RateCurve
    beta: Values
    sigma: Values

    def loadings(self, terms: Values, start: Values) -> tuple[Values, Values]:
        b, variance = self.factor.loading(start, terms), self.factor.variance(0.0, start)
        agreed = self.curve.log_discount(start + terms) - self.curve.log_discount(start)
        return agreed + b * self.curve.forward(start) - b**2 * variance / 2, b

    def log_prices(self, rates: Array, terms: Array, start: float) -> Array:
        known = curve_itself(self.curve, rates, terms, start)
        return super().log_prices(rates, terms, start) if known is None else known

    def forward(self, rate: float, years: Values) -> Values:
        gap = rate - self.curve.forward(0.0)
        return self.curve.forward(years) + gap * self.factor.decay(0.0, years)


@dataclass(frozen=True)
class SquareRootPricer(AffinePricer):
    """dr = (α − βr) dt + σ√r dW, for β of either sign.

    With γ² = β² + 2σ², G = (1 − e^(−γτ))/γ and w = (γ − β)G/2: b = G/(1 − w), and
    a = −2α(τ + G·log(1 − w)/w)/(γ + β). Either root γ will do; β's own sign keeps γ + β large.
    """

    alpha: float
    beta: float
    sigma: float

    def loadings(self, terms: Values, start: Values) -> tuple[Values, Values]:
        from scipy.special import hyp2f1

        gamma = np.copysign(self._gamma, self.beta)
        total = gamma + self.beta
        gap = 2 * self.sigma * (self.sigma / total)
        tau = np.minimum(terms, _LARGEST_EXPONENT / self._gamma)  # b has levelled off by then
        g = decay_time(gamma, tau)
        w = np.where(gap * g == 0, 1e-300, gap * g / 2)
        is_short = self._gamma * tau < 0.1
        log_remainder = hyp2f1(1, 2, 3, np.where(is_short, w, 0.0)) / 2
        excess = np.where(
            is_short,
            gamma * tau**2 * exp_remainder(2, -gamma * tau) - g * (w * log_remainder),
            tau + g * (np.log1p(-w) / w),
        )
        b = g / (1 - w)
        return -self.alpha * (2 * excess / total + b * (terms - tau)), b

    def at_expiry(self, rate: float, expiry: Values, terms: Values, forwards: Values) -> ExpiryLaw:
        """x is the rate, a multiple of a non-central χ² variable."""
        a, b = self.loadings(terms, expiry)
        return ExpiryLaw(a, b, partial(self._cdf, rate=rate, expiry=expiry, b=b))

    def _cdf(self, level: Values, rate: float, expiry: Values, b: Values) -> Values:
        from scipy.stats import ncx2, norm

        gamma, variance = self._gamma, self.sigma**2
        grown = 2 / (variance * decay_time(gamma, expiry))
        rho = grown * np.exp(-gamma * expiry)
        psi = (gamma + self.beta) / variance if self.beta >= 0 else 2 / (gamma - self.beta)
        scale = 2 * (rho + psi + b)
        freedom, offset = 4 * self.alpha / variance, 4 * rho * grown * rate / scale
        is_normal = freedom + offset > _NORMAL_FROM
        exact = ncx2.cdf(scale * level, *np.where(is_normal, 1.0, [freedom + 0 * offset, offset]))
        normal = norm.cdf(scale * level, freedom + offset, np.sqrt(2 * freedom + 4 * offset))
        return np.where(is_normal, normal, exact)

    @property
    def _gamma(self) -> Values:
        return np.hypot(self.beta, math.sqrt(2) * self.sigma)
