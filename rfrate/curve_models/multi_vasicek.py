"""Several correlated Vasicek factors."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from rfrate.core.arguments import ParamsLike
from rfrate.core.arrays import Array
from rfrate.core.checks import check_count
from rfrate.core.overrides import built_in, overrides
from rfrate.core.parameters import Parameter, Params
from rfrate.core.seeds import Seed
from rfrate.core.wording import argument
from rfrate.curve_models.base import CurveModel
from rfrate.curve_models.fit import CurveFit
from rfrate.dynamics.gaussian.factors import FactorDynamics
from rfrate.dynamics.transitions import growth
from rfrate.errors import DataError, PricingError, SettingError

MOST_FACTORS = 4
_YIELDS = ("loadings", "intercepts", "yield_loadings")
_NOISE_SPEED = 3  # times a step: such a factor keeps a twentieth of a shock for one step

# Speeds are searched on the scale log(β + 0.1), where neighbours stay 0.05 apart: equal speeds
# would need infinite σ, and the limit costs the likelihood next to nothing.
_SPEED_OFFSET = 0.1
_LEAST_SPACING = 0.05
_SLOWEST = 1e-6
_FASTEST_BY_SHORTEST = 3  # β times the shortest maturity; faster factors all load as 1/τ
_ALPHA_REACH = 50  # times the largest yield, a year

# Gauss-Legendre on (0, 1), cubed to crowd the start, where a fast factor's loading falls.
_roots, _weights = np.polynomial.legendre.leggauss(48)
_NODES = ((1 + _roots) / 2) ** 3
_WEIGHTS = 1.5 * _weights * ((1 + _roots) / 2) ** 2


@built_in
class MultiVasicek(CurveModel):
    """A short rate that is the sum of correlated Vasicek factors, free of arbitrage.

    Under the risk-neutral measure, with the slowest factor first::

        r = x₁ + ... + xₙ
        dx₁ = (α − β₁x₁) dt + σ₁ dW₁,   dxᵢ = −βᵢxᵢ dt + σᵢ dWᵢ,   dWᵢ dWⱼ = ρᵢⱼ dt

    One factor prices as `Vasicek`, and two as G2. The real-world drift K(μ − x) is free, so the
    risk premium is linear in the factors. Beside those of the factors, which `CurveModel` lists,
    the parameters are:

    - ``alpha``: in the table's units per year.
    - ``beta_i``: the risk-neutral speeds of mean reversion, per year.
    - ``error``: the standard deviation of every maturity's error, in the table's units.
    - ``persistence``: the errors' autocorrelation over one step.

    Parameters
    ----------
    yields : DataFrame, optional
        Yields by date and maturity, with NaN where there is no quote.
    n_factors : int, default 3
        The number of factors, from 1 to 4.
    n_paths, dt, units, quotes, compounding, seed
        As for `CurveModel`.

    References
    ----------
    Langetieg, T. C. (1980). A multivariate model of the term structure. Journal of Finance 35(1),
    71-97.

    Examples
    --------
    >>> import rfrate
    >>> g2 = {"alpha": 0.002, "beta_1": 0.05, "beta_2": 0.7}
    >>> g2 |= {"sigma_1": 0.01, "sigma_2": 0.012, "rho_1_2": -0.6}
    >>> rfrate.MultiVasicek(n_factors=2).bond_price(g2, [0.04, -0.01], [1, 10]).round(3)
    array([0.968, 0.686])
    """

    arbitrage_free = True
    shared_error = True
    # Were they independent, each date would count the same misfit anew, and the likelihood would
    # inflate σ severalfold to bend the mean curve with its convexity.
    persistent_errors = True

    def __init__(
        self,
        yields: pd.DataFrame | None = None,
        n_factors: int = 3,
        *,
        n_paths: int = 1000,
        dt: float | None = None,
        units: str | None = None,
        quotes: str | None = None,
        compounding: str | None = None,
        seed: Seed = None,
    ) -> None:
        if check_count("n_factors", n_factors) > MOST_FACTORS:
            raise SettingError(f"n_factors must be from 1 to {MOST_FACTORS}, not {n_factors}.")
        numbers = range(1, n_factors + 1)
        self.factor_names = tuple(f"factor_{n}" for n in numbers)
        speeds = (Parameter(f"beta_{n}", lower=0) for n in numbers)
        self.curve_parameters = (Parameter("alpha"), *speeds)
        super().__init__(
            yields, n_paths, dt=dt, units=units, quotes=quotes, compounding=compounding, seed=seed
        )
        if self.has_data and self.panel.sample.known_dt is None:
            raise DataError(
                "The table has no dates, and yields depend on the volatility a year. Index it by "
                f"date, or give {argument('dt')}, such as 1/12 for monthly rows."
            )

    def loadings(self, maturities: Array, p: Params) -> Array:
        return growth(-np.outer(maturities, self._speeds(p)))

    def intercepts(self, maturities: Array, p: Params, covariance: Array) -> Array:
        """The zero yields where every factor is zero: the mean of α·b₁(s) − ½·b(s)ᵀCb(s) over s.

        Here b = s·loadings. Quadrature keeps the digits that the closed form loses as a speed nears
        zero.

        Parameters
        ----------
        maturities : ndarray
            In years.
        p : Params
            The `curve_parameters`.
        covariance : ndarray
            C, the covariance of the factors' shocks, per year.

        Returns
        -------
        ndarray
            A yield for each maturity, in the table's units.
        """
        times = np.outer(maturities, _NODES).ravel()
        b = times[:, None] * self.loadings(times, p)
        forwards = p.alpha * b[:, 0] - self.unit / 2 * np.einsum("si,si->s", b @ covariance, b)
        return forwards.reshape(len(maturities), -1) @ _WEIGHTS

    def pricing_dynamics(self, params: ParamsLike) -> FactorDynamics:
        if any(overrides(self, MultiVasicek, member) for member in _YIELDS):
            raise PricingError(
                f"{type(self).__name__} has its own yields, which Vasicek factors' risk-neutral "
                "drift does not give. Write the pricing_dynamics that go with them."
            )
        p = self.as_params(params, self.curve_parameters + self._shock_parameters)
        intercept = p.alpha * np.eye(self.n_factors)[0]
        return FactorDynamics(intercept, np.diag(self._speeds(p)), self._covariance(p))

    def curve_params_at(self, shares: Array) -> Params:
        """Map the unit cube to α and to ascending speeds of mean reversion.

        Each speed takes its share of the room that the slower ones leave.

        Parameters
        ----------
        shares : ndarray
            A number from 0 to 1 for each of the `curve_parameters`.

        Returns
        -------
        Params
            Their values.
        """
        fastest = max(_FASTEST_BY_SHORTEST / self.maturities[0], 5)
        lowest, highest = np.log(_SPEED_OFFSET + np.array([_SLOWEST, fastest]))
        spacings = _LEAST_SPACING * np.arange(self.n_factors)
        taken = (highest - lowest - spacings[-1]) * (1 - np.cumprod(1 - shares[1:]))
        speeds = np.exp(lowest + spacings + taken) - _SPEED_OFFSET
        alpha = _ALPHA_REACH * self.panel.largest * (2 * shares[0] - 1)
        return Params(dict(zip(self.names, [alpha, *speeds], strict=False)))

    def starting_shares(self) -> Sequence[Any]:
        return [[0.5, 0.05, *[share] * (self.n_factors - 1)] for share in (0.15, 0.3, 0.5)]

    def doubts(self, fit: CurveFit) -> dict[str, str]:
        # A speed at zero or beside its neighbour is usual, and harms no yield.
        doubts = {name: text for name, text in super().doubts(fit).items() if "beta" not in name}
        if np.linalg.eigvals(fit.dynamics().reversion).real.max() * self.dt > _NOISE_SPEED:
            doubts["sigma"] = (
                "A combination of the factors forgets its past within a step, so the moves do not "
                "show its σ, which may be far too high for risk-neutral scenarios. Use fewer "
                "factors or a longer history."
            )
        return doubts

    @property
    def arguments(self) -> dict[str, Any]:
        return {**super().arguments, "n_factors": self.n_factors}

    def _speeds(self, p: Params) -> Array:
        return np.array([p[f"beta_{n + 1}"] for n in range(self.n_factors)])
