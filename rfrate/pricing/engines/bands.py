"""The band of yield curves that a posterior's draws give."""

from typing import Any

import numpy as np
import pandas as pd

import rfrate
from rfrate.core.checks import check_level
from rfrate.data.units import mark_zero_yields
from rfrate.errors import PricingError
from rfrate.pricing.engines.zero_bonds import zero_yields

_MOST_SOLVED_DRAWS = 200


def band_of_draws(
    model: "rfrate.RfRate",
    draws: Any,
    r0: float,
    maturities: Any,
    premium: float,
    level: float,
    params: Any,
) -> pd.DataFrame:
    """What `RfRate.yield_band` gives."""
    tail = (1 - check_level(level)) / 2
    if not isinstance(draws, pd.DataFrame) or len(draws) < 2:
        raise PricingError(
            "A band needs a table of posterior draws, with a column for each parameter. Fit "
            "with Bayes(), Gibbs(), Metropolis() or ParticleFilter(), or use yield_curve."
        )
    p = model.as_params(draws)
    centre = model.named([np.mean(values) for values in p]) if params is None else params
    band = model.yield_curve(centre, r0, maturities, premium).to_frame()
    count = len(draws) if model.is_affine(centre) else min(len(draws), _MOST_SOLVED_DRAWS)
    kept, years = p.take(np.arange(count) * len(draws) // count), band.index.to_numpy()
    prices = model.future_bond_prices(kept, np.full(count, r0), years, premium, after=0)
    yields = zero_yields(model, prices, r0, years)
    band["lower"], band["upper"] = np.quantile(yields, [tail, 1 - tail], axis=0)
    return mark_zero_yields(band, model.units)
