"""What ``rfrate scenarios`` draws from, and the part that the market's curve plays in it."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option, echo

import rfrate
from rfrate.cli.books import Swaptions
from rfrate.cli.extrapolation import Ultimate
from rfrate.cli.inputs import CURVE_OPTIONS, Input, parsed_params, rate_option
from rfrate.cli.market import rates_and_curve, settle_units
from rfrate.cli.modelling import Modelling, is_of_whole_curve, takes_curve
from rfrate.cli.price import build_for_options, read_market
from rfrate.cli.simulate import model_without_rates
from rfrate.errors import SettingError

if TYPE_CHECKING:
    from rfrate.scenario_sets.sources import Source


@dataclass(frozen=True)
class Market:
    """What the set takes from today's market, beside the fit."""

    curve: Annotated[
        str | None,
        Option(metavar="SOURCE", help="The yield curve to start on. By default the file's last."),
    ] = None
    no_curve: Annotated[
        bool, Option("--no-curve", help="Keep the model's own curve, and not the market's.")
    ] = False
    risk_premium: Annotated[
        float | None, Option(help="The market price of risk, for a model of one factor.")
    ] = None
    params: Annotated[
        str | None,
        Option(
            metavar="NAME=VALUE,...",
            help="Parameters in place of a fit, such as beta=0.05,sigma=1%.",
        ),
    ] = None
    start: Annotated[Any, rate_option("With --params: today's rate.", "--r0", "--start")] = None

    def __post_init__(self) -> None:
        if self.no_curve and self.curve is not None:
            raise SettingError("--curve and --no-curve contradict each other. Leave one out.")
        if self.start is not None and self.params is None:
            raise SettingError(
                "--r0 (--start) goes with --params. A fit starts from its last rate."
            )


@dataclass(frozen=True)
class Origin:
    """The options that choose the source of a set."""

    data: Input
    modelling: Modelling
    market: Market
    ultimate: Ultimate
    swaptions: Swaptions
    measure: str

    def source(self) -> "Source":
        """The first kind of source that the options call for."""
        if self.swaptions.volatilities is not None:
            return self._calibrated()
        cls, is_loaded = self.modelling.one_class(), bool(self.modelling.load)
        builds_on_curve = takes_curve(cls) and not is_loaded
        is_shiftable = self.measure == "real-world" and not builds_on_curve
        kinds = [
            (is_of_whole_curve(cls), self._of_factors),
            (is_shiftable and (self.ultimate or self.market.curve), self._shifted_to_curve),
            (not self.ultimate or (builds_on_curve and self._follows), self._of_one_factor),
        ]
        if (make := next((make for applies, make in kinds if applies), None)) is None:
            raise SettingError(
                "--ufr has no effect, as this set follows no curve from a file. Leave it out, or "
                "choose a model such as hull-white."
            )
        source = make()
        if self.market.no_curve and source.curve:
            raise SettingError("The saved fit follows a curve. Leave out --no-curve, or fit again.")
        return source

    @property
    def _follows(self) -> bool:
        """Whether the model is to follow the market's curve, if it can."""
        is_asked = bool(self.market.curve) or self.market.risk_premium is not None
        return not self.market.no_curve and (self.measure == "risk-neutral" or is_asked)

    def _calibrated(self) -> "Source":
        """The model on today's curve, calibrated to the volatilities."""
        modelling, market = self.modelling, self.market
        asks_for_fit = modelling.load or modelling.names_estimator or modelling.dt
        if modelling.equation.keys() - {"shift"} or asks_for_fit or market.no_curve:
            raise SettingError(
                "--volatilities takes the place of a fit to history. Beside it, choose the model "
                "only with --model, --shift and --params."
            )
        if len(modelling.model or []) > 1:
            modelling.one_class()
        curve = read_market(self.data, market.curve, self.ultimate)
        name = (modelling.model or ["hull-white"])[0]
        model, others = build_for_options(name, curve, modelling.shift)
        fixed = {} if market.params is None else parsed_params(market.params)
        found = self.swaptions.calibrated(model, fixed=fixed, r0=market.start, **others)
        if modelling.save is not None:
            found.save(modelling.save)
            echo(f"Wrote {modelling.save}")
        return _as_source(found, market.risk_premium)

    def _of_factors(self) -> "Source":
        """A fit of the whole curve, shifted to the market's where it is asked or needed."""
        named, curve = self.market.curve, None
        fit = self._estimates(self._rates_alone if self.modelling.load and named else self.data)
        is_own = named in (None, self.data.source)
        if self.ultimate and is_own:
            curve = self.ultimate.curve(fit.model.panel.table.to_frame())
        elif self.ultimate:
            curve = self._extrapolated(self.data.curve(named))
        elif named or (self._follows and fit.model.arbitrage_free):
            curve = fit.market_curve if is_own else self.data.curve(named)
        return _as_source(fit, self._premium, curve)

    def _shifted_to_curve(self) -> "Source":
        """A real-world set of a model that takes no curve, moved to start on the market's."""
        curve = self._extrapolated(self.data.curve(self.market.curve or self.data.source))
        plain = replace(self.data, **dict.fromkeys(CURVE_OPTIONS))
        found = self._estimates(self._rates_alone if self.modelling.load else plain)
        return _as_source(found, self._premium, curve)

    def _of_one_factor(self) -> "Source":
        """A model of the short rate, whose drift follows the curve if it takes one."""
        return _as_source(self._estimates(self.data, self.market.curve), self._premium)

    @property
    def _rates_alone(self) -> Input:
        """Beside a saved fit, the options for reading describe the curve alone."""
        return Input(self.data.source, self.data.column)

    @property
    def _premium(self) -> float | None:
        """The premium to add to the estimates. An engine of --params holds it already."""
        premium = self.market.risk_premium
        return premium if premium is None or self.market.params is None else 0.0

    def _estimates(self, data: Input, curve: str | None = None) -> Any:
        """The saved fit, a new one, or the engine of --params."""
        from rfrate.data.slips import warn_of_slips

        modelling, market = self.modelling, self.market
        if market.params is None and modelling.load:
            return modelling.fit(data, curve, takes_market=True)
        if market.params is None:
            found = modelling.fitted(self._model(data, curve, has_rates=True))
        elif is_of_whole_curve(modelling.one_class()) or modelling.names_estimator:
            raise SettingError(
                "--params takes the place of a fit, for a model of one factor. Leave it out, or "
                "choose such a model and no estimator."
            )
        else:
            modelling.refuse_files("--params takes the place of a fit")
            model = self._model(data, curve, has_rates=bool(data.source))
            found = model.engine(
                parsed_params(market.params), market.start, market.risk_premium or 0.0
            )
            if market.start is not None:
                warn_of_slips(model, model.as_params(found.params), found.r0)
        echo(repr(found))
        return found

    def _model(self, data: Input, curve: str | None, *, has_rates: bool) -> Any:
        modelling, cls = self.modelling, self.modelling.one_class()
        if self.ultimate and takes_curve(cls) and not is_of_whole_curve(cls):
            rates, yields = rates_and_curve(data, curve) if has_rates else (None, data.curve(curve))
            market = self._extrapolated(yields)
            return modelling.build(cls, rates, curve=market, units=market.units)
        if has_rates:
            return modelling.model_on(data, curve, with_curve=self._follows, short_rate=True)
        return model_without_rates(data, modelling, curve)

    def _extrapolated(self, yields: Any) -> "rfrate.YieldCurve":
        """The last curve of `yields`, with any ultimate forward rate."""
        if yields is None:
            raise SettingError("--ufr needs a curve. Name a file of yields with --curve.")
        settle_units(yields)
        return self.ultimate.curve(yields)


def _as_source(found: Any, premium: float | None, shifted_to: Any = None) -> "Source":
    from rfrate.scenario_sets.sources import as_source

    source = as_source(found, premium, shifted_to)
    if shifted_to is not None and (start := source.start_curve or source.curve):
        day = "" if start.date is None else f" of {start.date:%Y-%m-%d}"
        echo(f"The set is shifted to the curve{day}.")
    return source
