"""An equation for the short rate that also prices."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from rfrate.arrays import Array, Values
from rfrate.checks import check_choice, check_count, check_number
from rfrate.data.units import DECIMALS_PER_UNIT
from rfrate.dynamics.closed_forms import EQUATION, closed_form, overrides
from rfrate.dynamics.memory import require_memory
from rfrate.dynamics.parameters import Params
from rfrate.dynamics.sde import SDE
from rfrate.dynamics.seeds import Seed, random_stream
from rfrate.errors import ParameterError, PricingError
from rfrate.pricing.affine import AffinePricer, Pricer
from rfrate.pricing.curve import as_curve
from rfrate.pricing.finite_differences import FiniteDifferences
from rfrate.pricing.monte_carlo import MonteCarloPrice, PricingPaths
from rfrate.pricing.options import KINDS, cap_periods, zero_bond_option
from rfrate.pricing.premium import closest_premium
from rfrate.pricing.terms import check_term, check_years

_INSTANT = 1e-7  # years; a shorter bond's price is too near 1 to give its yield


class PricedSDE(SDE):
    """The pricing members of `RfRate`.

    `r0` is today's rate in the model's units. A maturity is years from today, or a label such as
    "3 Mo". `risk_premium` is the market price of risk λ of `pricing_drift`: below zero, it raises
    long yields.
    """

    def pricing_drift(self, r: Values, t: Values, p: Params, risk_premium: float) -> Values:
        """The drift under the pricing measure: drift − λ·diffusion."""
        return self.drift(r, t, p) - risk_premium * self.diffusion(r, t, p)

    @closed_form(*EQUATION, "pricing_drift")
    def exact_pricer(self, p: Params, risk_premium: float) -> Pricer | None:
        """The model's own formula for prices, if it has one; otherwise finite differences serve."""
        return None

    def basis(self, years: Any) -> Values:
        """How far the modelled rate lies, `years` from today, above the rate that discounts."""
        return np.zeros(np.shape(years))[()]

    @property
    def unit(self) -> float:
        """One unit of the model's rates as a decimal. Raises unless units and years are known."""
        missing = []
        if self.units is None:
            missing.append("units='percent' or units='decimal'")
        if self.has_data and self.sample.known_dt is None:
            missing.append("dt=, the years between observations (1/252 for daily rates)")
        if self.units is None or missing:
            raise PricingError(
                "Pricing needs the rates' units and time in years, and these data do not say. "
                f"Give {type(self).__name__} {', and '.join(missing)}."
            )
        return DECIMALS_PER_UNIT[self.units]

    def bond_price(
        self, params: Any, r0: float, maturity: Any, risk_premium: float = 0.0
    ) -> Values:
        """The price of 1 paid at `maturity`: a float, or an array for several maturities."""
        years = check_years("maturity", maturity)
        rates = np.array([check_number("r0", r0)])
        prices = self._prices(params, self.shifted("r0", rates), years.ravel(), risk_premium, 0.0)
        return _shaped(prices, years)

    def yield_curve(
        self, params: Any, r0: float, maturities: Any, risk_premium: float = 0.0
    ) -> pd.Series:
        """Continuously compounded zero yields by maturity, in the model's units."""
        years = check_years("maturity", maturities).ravel()
        prices = self._own_prices(params, r0, years, risk_premium)
        with np.errstate(all="ignore"):
            yields = np.where(
                years < _INSTANT, r0 - self.basis(0), -np.log(prices) / years / self.unit
            )
        curve = pd.Series(_finite(yields, years), pd.Index(years, name="maturity"), name="yield")
        curve.attrs["units"] = self.units
        return curve

    def future_bond_prices(
        self, params: Any, rates: Any, maturities: Any, risk_premium: float = 0.0, *, after: float
    ) -> Array:
        """`rates` by `maturities`: zero-coupon prices `after` years on, were the rate then so.

        The maturities count from that day.
        """
        terms, levels = check_years("maturity", maturities).ravel(), self.shifted("rates", rates)
        start = check_term("after", after)
        if overrides(self, PricedSDE, "bond_price"):
            rows = [self._own_prices(params, r, terms, risk_premium) for r in np.ravel(rates)]
            return np.array(rows)
        return self._prices(params, levels.ravel(), terms, risk_premium, start)

    def monte_carlo_price(
        self,
        params: Any,
        r0: float,
        maturity: Any,
        risk_premium: float = 0.0,
        *,
        n_paths: int | None = None,
        seed: Seed = None,
    ) -> MonteCarloPrice:
        """`bond_price` by simulation, as `price` and `std_error`.

        `n_paths` and `seed` are by default the model's.
        """
        years, unit = check_years("maturity", maturity), self.unit
        p, premium = self._one_set(params), check_number("risk_premium", risk_premium)
        start = float(self.shifted("r0", check_number("r0", r0)))
        n_paths = check_count("n_paths", self.n_paths if n_paths is None else n_paths, least=2)
        require_memory(n_paths, 10)
        drift = partial(self.pricing_drift, p=p, risk_premium=premium)
        paths = PricingPaths(self, p, drift, unit)
        rng = random_stream(self.seed if seed is None else seed, "price")
        with np.errstate(all="ignore"):
            results = np.array(paths.discount(start, years.ravel(), n_paths, rng))
            results *= np.exp(self._excess_interest(years.ravel()))
        return MonteCarloPrice(*(_shaped(_finite(each, years.ravel()), years) for each in results))

    def implied_risk_premium(self, params: Any, r0: float, curve: Any) -> float:
        """The λ whose zero yields are closest, in least squares, to those of an observed curve.

        `curve` is a `YieldCurve`, or par yields from `read_curve`. Its maturities count equally.
        """
        unit = self.unit
        market = as_curve(curve, self.units if self.has_data else None, self._today)
        years = market.maturities
        wanted = market.zero_rate(years) * DECIMALS_PER_UNIT[market.units]
        return closest_premium(
            lambda premium: unit * self.yield_curve(params, r0, years, premium).to_numpy() - wanted
        )

    def bond_option_price(
        self,
        params: Any,
        r0: float,
        expiry: float,
        maturity: float,
        strike: float,
        *,
        kind: str = "call",
        risk_premium: float = 0.0,
    ) -> float:
        """A European "call" or "put" on the bond that pays 1 at `maturity`, for `strike`."""
        first, last = check_term("expiry", expiry), check_term("maturity", maturity)
        if last < first:
            raise PricingError(
                f"The bond matures at {last:g} years, before the option expires at {first:g}. "
                "Count both from today."
            )
        terms = np.array([[first], [last], [check_number("strike", strike, positive=True)]])
        kind = check_choice("kind", kind, KINDS)
        return float(self._options(params, r0, risk_premium, kind, *terms)[0])

    def cap_price(
        self,
        params: Any,
        r0: float,
        maturity: float,
        strike: float,
        *,
        frequency: int = 4,
        start: float | None = None,
        risk_premium: float = 0.0,
    ) -> float:
        """A cap on a notional of 1: each period pays any simple interest above that at `strike`.

        `strike` is in the model's units, and `frequency` counts the periods in a year. The first
        rate is fixed at `start`: by default after one period, since today's is known.
        """
        periods = cap_periods(start, maturity, frequency)
        return self._strip(params, r0, risk_premium, "put", strike, *periods)

    def floor_price(
        self,
        params: Any,
        r0: float,
        maturity: float,
        strike: float,
        *,
        frequency: int = 4,
        start: float | None = None,
        risk_premium: float = 0.0,
    ) -> float:
        """A floor, which pays any shortfall of the interest. The arguments are `cap_price`'s."""
        periods = cap_periods(start, maturity, frequency)
        return self._strip(params, r0, risk_premium, "call", strike, *periods)

    def _excess_interest(self, years: Values) -> Values:
        """The integral of the shift and the basis, which discounting at the variable overstates."""
        return self.unit * self.shift * years

    @property
    def _today(self) -> pd.Timestamp | None:
        dates = self.sample.dates if self.has_data else None
        return None if dates is None else dates[-1]

    def _one_set(self, params: Any) -> Params:
        p = self.as_params(params)
        if any(np.ndim(value) for value in p):
            raise ParameterError("Pricing takes one set of parameters at a time, not a table.")
        return p

    def _prices(
        self, params: Any, levels: Array, terms: Array, risk_premium: float, start: float
    ) -> Array:
        unit, p = self.unit, self._one_set(params)
        premium = check_number("risk_premium", risk_premium)

        def in_decimals(r: Values, t: Values) -> tuple[Array, Array]:
            level, time = r / unit, self.now + t
            everywhere = np.zeros(np.broadcast_shapes(np.shape(r), np.shape(t)))
            drift = everywhere + unit * self.pricing_drift(level, time, p, premium)
            return drift, everywhere + (unit * self.diffusion(level, time, p)) ** 2

        pricer = self.exact_pricer(p, premium) or FiniteDifferences(
            in_decimals, self.positive_rates
        )
        prices = np.ones((len(levels), len(terms)))
        if (is_ahead := terms > 0).any():
            with np.errstate(all="ignore"):
                logs = pricer.log_prices(unit * levels, terms[is_ahead], start)
                logs += self._excess_interest(start + terms[is_ahead])
                prices[:, is_ahead] = np.exp(logs - self._excess_interest(start))
        return _finite(prices, terms)

    def _own_prices(self, params: Any, r0: float, years: Array, risk_premium: float) -> Array:
        """`bond_price` at each of `years`, however a subclass wrote it."""
        try:
            return np.broadcast_to(self.bond_price(params, r0, years, risk_premium), years.shape)
        except (TypeError, ValueError):  # perhaps written for one maturity at a time
            if not overrides(self, PricedSDE, "bond_price"):
                raise
        return np.array([self.bond_price(params, r0, term, risk_premium) for term in years])

    def _options(
        self, params: Any, r0: float, premium: float, kind: str, *contracts: Array
    ) -> Array:
        """Options on zero-coupon bonds, from arrays of their expiries, maturities and strikes."""
        rate = self.unit * float(self.shifted("r0", check_number("r0", r0)))
        pricer = self.exact_pricer(self._one_set(params), check_number("risk_premium", premium))
        if not isinstance(pricer, AffinePricer):
            raise PricingError(
                f"{type(self).__name__} has no closed form for options. Use Merton, Vasicek, CIR, "
                "HoLee or HullWhite, with its own drift and diffusion."
            )
        expiry, maturity, strike = contracts
        with np.errstate(all="ignore"):
            # The shift and the basis multiply each bond's price by a known factor.
            early, late = np.exp(self._excess_interest(np.array([expiry, maturity])))
            strike = strike * early / late
            prices = zero_bond_option(pricer, rate, expiry, maturity, strike, kind)
            return _finite(prices * late, maturity)

    def _strip(
        self, params: Any, r0: float, premium: float, kind: str, strike: float, *periods: Array
    ) -> float:
        """A caplet is a put, and a floorlet a call, on the bond that repays a loan at `strike`."""
        fixings, payments = periods
        owed = 1 + self.unit * check_number("strike", strike) * (payments - fixings)
        if owed.min() <= 0:
            raise PricingError(
                f"A strike of {strike:g} loses more than everything. Check its units."
            )
        return float(owed @ self._options(params, r0, premium, kind, fixings, payments, 1 / owed))


def _shaped(values: Array, years: Array) -> Values:
    return values.reshape(years.shape) if years.ndim else values.item()


def _finite(values: Array, terms: Array) -> Array:
    """Return `values`, whose last axis runs over `terms`, if none has overflowed."""
    if not (is_finite := np.isfinite(values)).all():
        raise PricingError(
            f"The price at {np.broadcast_to(terms, values.shape)[~is_finite].min():g} years is "
            "beyond the range of a float: under these parameters the rate runs away. Check their "
            "units and the risk premium, or shorten the maturity."
        )
    return values
