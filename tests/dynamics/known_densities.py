"""Models written as a user would, each with a twin that knows its exact density."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from rfrate import Parameter, RfRate, Transition
from rfrate.dynamics.chi_square import NoncentralChiSquare

ALPHA, BETA = Parameter("alpha"), Parameter("beta", positive=True)
SIGMA = Parameter("sigma", positive=True)


class SquareRoot(RfRate):
    parameters = (Parameter("alpha", positive=True), BETA, SIGMA)
    positive_rates = True

    def drift(self, r, t, p):
        return p.alpha - p.beta * r

    def diffusion(self, r, t, p):
        return p.sigma * np.sqrt(r)

    def known(self, p, dt):
        return NoncentralChiSquare(p.alpha, p.beta, p.sigma, dt)


class ThreeHalves(RfRate):
    """1/r is a square-root process."""

    parameters = (ALPHA, BETA, SIGMA)
    positive_rates = True

    def drift(self, r, t, p):
        return r * (p.alpha - p.beta * r)

    def diffusion(self, r, t, p):
        return p.sigma * r**1.5

    def known(self, p, dt):
        inverse = NoncentralChiSquare(p.beta + p.sigma**2, p.alpha, p.sigma, dt)
        return Mapped(inverse, np.reciprocal, np.reciprocal, lambda r: -(r**-2.0))


class Exponential(RfRate):
    """ln r is Vasicek's."""

    parameters = (ALPHA, BETA, SIGMA)
    positive_rates = True

    def drift(self, r, t, p):
        return r * (p.alpha - p.beta * np.log(r) + p.sigma**2 / 2)

    def diffusion(self, r, t, p):
        return p.sigma * r

    def known(self, p, dt):
        return Mapped(Normal(p, dt), np.log, np.exp, np.reciprocal)


class Hyperbolic(RfRate):
    """arsinh r is Vasicek's, for r in percent."""

    parameters = (ALPHA, BETA, SIGMA)

    def drift(self, r, t, p):
        x = np.arcsinh(r / self.percent)
        return self.percent * np.cosh(x) * (p.alpha - p.beta * x) + p.sigma**2 / 2 * r

    def diffusion(self, r, t, p):
        return p.sigma * np.hypot(self.percent, r)

    @property
    def percent(self):
        return 0.01 if self.units == "decimal" else 1.0

    def known(self, p, dt):
        one = self.percent
        maps = lambda r: np.arcsinh(r / one), lambda x: one * np.sinh(x)
        return Mapped(Normal(p, dt), *maps, lambda r: 1 / np.hypot(one, r))


@dataclass
class Normal:
    """Vasicek's step."""

    p: object
    dt: float

    def law(self, x):
        p, kept = self.p, np.expm1(-self.p.beta * self.dt)
        std = p.sigma * np.sqrt(-kept * (2 + kept) / (2 * p.beta))
        return x + (x - p.alpha / p.beta) * kept, std

    def sample(self, x, t, rng):
        return rng.normal(*self.law(x))

    def log_density(self, x, x_next, t):
        return stats.norm.logpdf(x_next, *self.law(x))

    def cdf(self, x, x_next, t):
        return stats.norm.cdf(x_next, *self.law(x))


@dataclass
class Mapped(Transition):
    """The step of r, where `forward(r)` takes the step `inner`."""

    inner: object
    forward: object
    back: object
    slope: object

    def moments(self, r, t):
        raise NotImplementedError

    def sample(self, r, t, rng):
        return self.back(self.inner.sample(self.forward(r), t, rng))

    def log_density(self, r, r_next, t):
        inner = self.inner.log_density(self.forward(r), self.forward(r_next), t)
        return inner + np.log(np.abs(self.slope(r_next)))

    def cdf(self, r, r_next, t):
        inner = self.inner.cdf(self.forward(r), self.forward(r_next), t)
        return np.where(self.slope(r_next) > 0, inner, 1 - inner)


def exact(cls):
    class Exact(cls):
        def exact_transition(self, p, dt):
            return self.known(p, dt)

    return Exact


MODELS = SquareRoot, ThreeHalves, Exponential, Hyperbolic
