"""The equations of a curve model: its parameters, its yields, and how its factors move."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import combinations, product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rfrate.bases.model import BaseModel
from rfrate.core.arguments import Maturities, Maturity, ParamsLike
from rfrate.core.arrays import Array, Values
from rfrate.core.memory import require_memory
from rfrate.core.overrides import built_in, overrides
from rfrate.core.parameters import Parameter, Params, by_name, check_params
from rfrate.core.seeds import Seed, random_stream
from rfrate.curves.terms import check_years
from rfrate.data.horizons import Horizon
from rfrate.data.units import as_rate, mark_zero_yields
from rfrate.dynamics.gaussian.factors import FactorDynamics, matrix_root
from rfrate.errors import ParameterError, PricingError


@built_in
class FactorEquations(BaseModel[Any]):
    """The members of `CurveModel` that need no data. It documents the equations."""

    factor_names: tuple[str, ...] = ()
    curve_parameters: tuple[Parameter, ...] = ()
    error_parameters: tuple[Parameter, ...] = ()
    arbitrage_free: bool = False

    @abstractmethod
    def loadings(self, maturities: Array, p: Params) -> Array:
        """How each zero yield responds to each factor. A subclass writes this.

        Parameters
        ----------
        maturities : ndarray
            In years. A maturity of zero is the short rate.
        p : Params
            The `curve_parameters`.

        Returns
        -------
        ndarray
            A row for each maturity and a column for each factor.
        """

    @abstractmethod
    def step_lengths(self, size: int) -> Array:
        """The lengths of the steps ahead.

        Parameters
        ----------
        size : int
            The number of steps.

        Returns
        -------
        ndarray
            The years in each.
        """

    def intercepts(self, maturities: Array, p: Params, covariance: Array) -> Array:
        """The zero yields where every factor is zero. They are zero unless a subclass writes this.

        Parameters
        ----------
        maturities : ndarray
            In years.
        p : Params
            The `curve_parameters`.
        covariance : ndarray
            The covariance of the factors' shocks, per year.

        Returns
        -------
        ndarray
            A yield for each maturity, in the table's units.
        """
        return np.zeros(len(maturities))

    def dynamics(self, params: ParamsLike) -> FactorDynamics:
        """How the factors move in the real world.

        Parameters
        ----------
        params : mapping, Series or sequence
            The model's parameters, by name or in order, in the model's units.

        Returns
        -------
        FactorDynamics
            Their drift and covariance.
        """
        p = self.as_params(params, self._real_world_parameters + self._shock_parameters)
        mean, reversion = np.split(
            [p[e.name] for e in self._real_world_parameters], [self.n_factors]
        )
        reversion = reversion.reshape(self.n_factors, -1)
        return FactorDynamics(reversion @ mean, reversion, self._covariance(p))

    def pricing_dynamics(self, params: ParamsLike) -> FactorDynamics:
        """How the factors move under the risk-neutral measure, if the model has one.

        Parameters
        ----------
        params : mapping, Series or sequence
            The model's parameters, by name or in order, in the model's units.

        Returns
        -------
        FactorDynamics
            Their drift and covariance.
        """
        raise PricingError(
            f"{type(self).__name__} describes the curve but is not free of arbitrage, so it has no "
            "risk-neutral dynamics. Use MultiVasicek."
        )

    @property
    def n_factors(self) -> int:
        """The number of factors."""
        return len(self.factor_names)

    @property
    def has_intercepts(self) -> bool:
        """Whether the yields have a part that no factor carries."""
        return overrides(self, FactorEquations, "intercepts")

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:  # type: ignore[override]
        """The `curve_parameters`, then those of the shocks, the real-world drift and the errors."""
        return (
            *self.curve_parameters,
            *self._shock_parameters,
            *self._real_world_parameters,
            *self.error_parameters,
        )

    @cached_property
    def names(self) -> tuple[str, ...]:  # type: ignore[override]
        """The parameters' names, in order."""
        return tuple(each.name for each in self.parameters)

    def as_params(self, params: ParamsLike, needed: Sequence[Parameter] | None = None) -> Params:
        """Check parameters that are given by name or in order.

        Parameters
        ----------
        params : mapping, Series or sequence
            The model's parameters, by name or in order, in the model's units.
        needed : sequence, optional
            Those that must be given. By default all.

        Returns
        -------
        Params
            The checked values.
        """
        if isinstance(params, Params):
            return params
        named = by_name(self.names, params).items()
        given = {k: as_rate(k, v, self.units) if isinstance(v, str) else v for k, v in named}
        needed = self.parameters if needed is None else needed
        return check_params([p for p in self.parameters if p in needed or p.name in given], given)

    def vector_of(self, curve: Params, dynamics: FactorDynamics, errors: Array) -> Array:
        """Put the pieces of a model together into one parameter vector.

        Parameters
        ----------
        curve : Params
            The `curve_parameters`.
        dynamics : FactorDynamics
            The factors' real-world dynamics.
        errors : ndarray
            The parameters of the errors.

        Returns
        -------
        ndarray
            The values, in the order of `names`.
        """
        sigma = np.sqrt(np.diag(dynamics.covariance))
        rho = (dynamics.covariance / np.outer(sigma, sigma))[np.triu_indices(len(sigma), 1)]
        mean = np.linalg.solve(dynamics.reversion, dynamics.intercept)
        parts = list(curve), sigma, rho.clip(-1, 1), mean, dynamics.reversion.ravel(), errors
        return np.concatenate(parts)

    def yield_loadings(
        self, params: ParamsLike, maturities: Maturity | Maturities
    ) -> tuple[Array, Array]:
        """The intercepts a and the loadings B, such that the zero yields are a + B·factors.

        Parameters
        ----------
        params : mapping, Series or sequence
            The model's parameters, by name or in order, in the model's units.
        maturities : float, str or sequence
            In years, or labels such as "3 Mo". A maturity of zero is the short rate.

        Returns
        -------
        tuple
            a, in the table's units, and B. The yields are continuously compounded.
        """
        p = self.as_params(params, self.curve_parameters + self._shock_parameters)
        years = check_years("maturity", maturities).ravel()
        loadings = np.asarray(self.loadings(years, p), dtype=float)
        if loadings.shape != (len(years), self.n_factors):
            raise ParameterError(
                f"{type(self).__name__}.loadings must give a row for each maturity and a column "
                f"for each of its {self.n_factors} factors, not the shape {loadings.shape}."
            )
        return self.intercepts(years, p, self._covariance(p)), loadings

    def yield_curve(
        self, params: ParamsLike, factors: ArrayLike, maturities: Maturity | Maturities
    ) -> pd.Series:
        """The model's continuously compounded zero yields at given values of the factors.

        Parameters
        ----------
        params : mapping, Series or sequence
            The model's parameters, by name or in order, in the model's units.
        factors : array_like
            The value of each factor, in the table's units.
        maturities : float, str or sequence
            Years from today, or labels such as "3 Mo".

        Returns
        -------
        Series
            The yields by maturity, in the table's units.
        """
        years = check_years("maturity", maturities).ravel()
        intercepts, loadings = self.yield_loadings(params, years)
        yields = intercepts + loadings @ self._checked_factors(factors)
        curve = pd.Series(yields, pd.Index(years, name="maturity"), name="yield")
        return mark_zero_yields(curve, self.units)

    def bond_price(
        self, params: ParamsLike, factors: ArrayLike, maturity: Maturity | Maturities
    ) -> Values:
        """The price of a zero-coupon bond that pays 1, at given values of the factors.

        Parameters
        ----------
        params : mapping, Series or sequence
            The model's parameters, by name or in order, in the model's units.
        factors : array_like
            The value of each factor, in the table's units.
        maturity : float, str or sequence
            Years from today, a label such as "3 Mo", or several of either.

        Returns
        -------
        float or ndarray
            A price for each maturity.
        """
        years = check_years("maturity", maturity)
        yields = self.yield_curve(params, factors, years).to_numpy().reshape(years.shape)
        with np.errstate(over="ignore"):
            prices = np.exp(-self.unit * years * yields)
        if not np.isfinite(prices).all():
            raise PricingError(
                f"The price at {years[~np.isfinite(prices)].min():g} years overflows, since a "
                "factor that does not revert drives long yields far below zero. Price a shorter "
                "bond."
            )
        return prices[()]

    def simulate(
        self,
        params: ParamsLike,
        factors: ArrayLike,
        size: Horizon | None = None,
        *,
        horizon: Horizon | None = None,
        seed: Seed = None,
    ) -> Array:
        """Simulate the factors in the real world, by exact steps.

        Parameters
        ----------
        params : mapping, Series or sequence
            The model's parameters, by name or in order, in the model's units.
        factors : array_like
            Their values today, in the table's units.
        size : int or str, optional
            The number of steps ahead, or a span such as "10d", "2w", "6m" or "1y".
        horizon : int or str, optional
            Another name for `size`. Give one of the two.
        seed : int or Generator, optional
            A seed for this call, in place of the model's.

        Returns
        -------
        ndarray
            `n_paths` by `size` by the factors.
        """
        size, today = self._steps_in(size, horizon), self._checked_factors(factors)
        require_memory(self.n_paths, size * self.n_factors)
        steps = self.dynamics(params).steps(self.step_lengths(size))
        shape = (size, self.n_paths, self.n_factors)
        paths = random_stream(self.seed if seed is None else seed, "simulate").standard_normal(
            shape
        )
        for normals, shift, matrix, noise in zip(paths, *steps, strict=True):
            normals[:] = today = shift + today @ matrix.T + normals @ matrix_root(noise)
        return paths.swapaxes(0, 1)

    @cached_property
    def _shock_parameters(self) -> tuple[Parameter, ...]:
        pairs = combinations(self._suffixes, 2)
        return (
            *(Parameter(f"sigma_{name}", positive=True) for name in self._suffixes),
            *(Parameter(f"rho_{one}_{other}", lower=-1, upper=1) for one, other in pairs),
        )

    @cached_property
    def _real_world_parameters(self) -> tuple[Parameter, ...]:
        pairs = product(self._suffixes, repeat=2)
        return (
            *(Parameter(f"mean_{name}") for name in self._suffixes),
            *(Parameter(f"kappa_{row}_{column}") for row, column in pairs),
        )

    @property
    def _suffixes(self) -> list[str]:
        return [name.removeprefix("factor_") for name in self.factor_names]

    def _covariance(self, p: Params) -> Array:
        sigma, rho = np.split([p[each.name] for each in self._shock_parameters], [self.n_factors])
        upper = np.zeros((self.n_factors, self.n_factors))
        upper[np.triu_indices(self.n_factors, 1)] = rho
        correlation = np.eye(self.n_factors) + upper + upper.T
        if np.linalg.eigvalsh(correlation)[0] < -1e-9:
            raise ParameterError(
                f"No factors can have the correlations {rho.tolist()} at once. Move them toward "
                "zero."
            )
        return correlation * np.outer(sigma, sigma)

    def _checked_factors(self, factors: Any) -> Array:
        if isinstance(factors, Mapping | pd.Series) and set(factors.keys()) == set(
            self.factor_names
        ):
            factors = [factors[name] for name in self.factor_names]
        values = np.atleast_1d(factors)
        is_numbers = values.dtype.kind in "fiu" and np.isfinite(values).all()
        if not is_numbers or values.shape != (self.n_factors,):
            raise ParameterError(
                f"factors must be a finite number for each of {', '.join(self.factor_names)}, "
                f"such as fit.factors.iloc[-1], not {factors!r}."
            )
        return values.astype(float)
