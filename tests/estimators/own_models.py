"""Models as a user would write them, sharing no formula with the built-in ones."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import stats

from rfrate import Parameter, RfRate, Vasicek
from rfrate.core.parameters import Params
from rfrate.dynamics.transitions import Transition


class OwnVasicek(RfRate):
    """Vasicek with no closed form."""

    parameters = (Parameter("kappa", True), Parameter("theta"), Parameter("sigma", True))

    def drift(self, r, t, p):
        return p.kappa * (p.theta - r)

    def diffusion(self, r, t, p):
        return p.sigma


@dataclass
class JumpStep(Transition):
    """Euler's step with at most one normal jump. It takes one length at a time."""

    p: Params
    dt: float

    def _parts(self, r):
        p = self.p
        mean, std = r + (p.alpha - p.beta * r) * self.dt, p.sigma * math.sqrt(self.dt)
        return -np.expm1(-p.rate * self.dt), mean, std

    def moments(self, r, t):
        chance, mean, std = self._parts(r)
        extra = chance * (self.p.std**2 + (1 - chance) * self.p.mean**2)
        return mean + chance * self.p.mean, np.sqrt(std**2 + extra)

    def sample(self, r, t, rng):
        chance, mean, std = self._parts(r)
        jumps = (rng.random(r.shape) < chance) * rng.normal(self.p.mean, self.p.std, r.shape)
        return rng.normal(mean, std) + jumps

    def log_density(self, r, r_next, t):
        chance, mean, std = self._parts(r)
        calm = np.log1p(-chance) + _normal(r_next - mean, std**2)
        jump = np.log(chance) + _normal(r_next - mean - self.p.mean, std**2 + self.p.std**2)
        return np.logaddexp(calm, jump)

    def cdf(self, r, r_next, t):
        chance, mean, std = self._parts(r)
        jump = stats.norm.cdf(r_next, mean + self.p.mean, np.hypot(std, self.p.std))
        return (1 - chance) * stats.norm.cdf(r_next, mean, std) + chance * jump


def _normal(error, variance):
    return -0.5 * (error**2 / variance + np.log(2 * np.pi * variance))


class Jumpy(Vasicek):
    """Jumps by way of `exact_transition`."""

    parameters = (
        *Vasicek.parameters,
        Parameter("rate", True),
        Parameter("mean"),
        Parameter("std", True),
    )

    def exact_transition(self, p, dt):
        return JumpStep(p, dt)


class HeavyTailed(Vasicek):
    """Student's t by way of `log_density`."""

    parameters = (*Vasicek.parameters, Parameter("freedom", True))

    def log_density(self, params, r_from, r_to):
        p = self.as_params(params)
        mean = r_from + (p.alpha - p.beta * r_from) * self.dt
        return stats.t.logpdf(r_to, p.freedom, mean, p.sigma * math.sqrt(self.dt))
