"""European options on zero-coupon bonds, and the periods of a cap."""

import numpy as np

from rfrate.arrays import Array
from rfrate.errors import PricingError
from rfrate.pricing.affine import AffinePricer
from rfrate.pricing.terms import check_frequency, check_term, payment_times

KINDS = ("call", "put")


def zero_bond_option(
    pricer: AffinePricer, rate: float, expiry: Array, maturity: Array, strike: Array, kind: str
) -> Array:
    """Jamshidian's formula: a call is exercised if the rate at expiry is below a critical level.

    call = P(maturity)·Pr(exercise) − strike·P(expiry)·Pr(exercise), each probability with its own
    bond as numeraire.
    """
    bond, cash = (
        np.exp(a - b * rate) for a, b in (pricer.loadings(t, 0.0) for t in (maturity, expiry))
    )
    cash = strike * cash
    is_certain = (expiry == 0) | (maturity == expiry)
    # Any dates that keep the formula defined will do where its result is not used.
    wait, term = np.where(is_certain, 1.0, expiry), np.where(is_certain, 1.0, maturity - expiry)
    a, b = pricer.loadings(term, wait)
    critical = (a - np.log(strike)) / b
    with_bond, with_cash = (pricer.chance_below(critical, rate, wait, x) for x in (b, 0.0))
    intrinsic = np.maximum(bond - cash, 0)
    call = np.where(
        is_certain, intrinsic, np.maximum(bond * with_bond - cash * with_cash, intrinsic)
    )
    return call if kind == "call" else call - (bond - cash)


def cap_periods(start: float | None, maturity: float, frequency: int) -> tuple[Array, Array]:
    """The times at which each period's rate is fixed, and those at which it is paid."""
    maturity, frequency = check_term("maturity", maturity), check_frequency(frequency)
    first = payment_times(maturity, frequency)[0] if start is None else check_term("start", start)
    if maturity - first < 1e-9:
        raise PricingError(
            f"There is no period between the first fixing, at {first:g} years, and the maturity, "
            f"{maturity:g}. Give a longer maturity or an earlier start=."
        )
    payments = first + payment_times(maturity - first, frequency)
    return np.r_[first, payments[:-1]], payments
