"""Whatever a user hands over, as one of the two kinds of source."""

from functools import partial
from typing import Any, TypeAlias

from rfrate.bases.source import PriceSource
from rfrate.core.checks import check_number
from rfrate.core.wording import argument
from rfrate.curve_models.fit import CurveFit
from rfrate.curves.yield_curve import as_curve
from rfrate.errors import SettingError
from rfrate.pricing.engines.engine import Engine
from rfrate.pricing.market_calibration.result import MarketCalibration
from rfrate.results.fit import Fit
from rfrate.scenario_sets.factors import FactorSource
from rfrate.scenario_sets.one_factor import OneFactorSource

Source: TypeAlias = OneFactorSource | FactorSource


def as_source(source: PriceSource, given_premium: float | None, curve: Any) -> Source:
    """`source`, with the options that its kind takes."""
    risk_premium = 0.0 if given_premium is None else check_number("risk_premium", given_premium)
    if isinstance(source, CurveFit):
        if risk_premium:
            raise SettingError(
                "A fit of the whole curve has estimated its own risk premium. Leave out "
                f"{argument('risk_premium')}, and choose with {argument('measure')}."
            )
        return FactorSource(source, curve)
    if not isinstance(source, Engine | Fit | MarketCalibration):
        raise SettingError(
            "Scenarios come from an engine, a fit or a market calibration, not from a "
            f"{type(source).__name__}. Fit a model first: Vasicek(rates).fit()."
        )
    engine, draws = source.engine(), source.draws if isinstance(source, Fit) else None
    start = None if curve is None else as_curve(curve, engine.model.units, engine.model._date)
    market = source if isinstance(source, MarketCalibration) else None
    made = partial(OneFactorSource, start_curve=start, market=market)
    is_of_market = isinstance(source, MarketCalibration) or engine._quoted is not None
    if is_of_market and not (risk_premium and engine.risk_premium):
        added = risk_premium or engine.risk_premium
        return made(engine, draws, added, given_premium is None and not added)
    is_unanchored = given_premium is None and not isinstance(source, Engine)
    return made(source.engine(risk_premium), draws, is_unanchored=is_unanchored)
