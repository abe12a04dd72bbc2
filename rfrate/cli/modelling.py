"""The options that choose models and estimators."""

import inspect
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option, echo

import rfrate
from rfrate.cli.choices import (
    ESTIMATORS,
    MODELS,
    SHOCKS,
    TRENDS,
    VOLATILITIES,
    distribution,
    find_class,
    literal,
)
from rfrate.cli.inputs import Input, assignments, number, parsed_params, rate_option
from rfrate.cli.market import continued, par_note, rates_and_curve, units_of, whole_table
from rfrate.cli.outputs import reserve
from rfrate.errors import DataWarning, SettingError, warn

if TYPE_CHECKING:
    import pandas as pd

    from rfrate.bases.estimator import Estimator
    from rfrate.models.base import RfRate


@dataclass(frozen=True)
class Modelling:
    """Which models to build, and how to fit them."""

    model: Annotated[
        list[str] | None,
        Option(help=f"The model: {', '.join(MODELS)}; or a user-defined class, as module:Class."),
    ] = None
    estimator: Annotated[
        str | None,
        Option(
            help=f"The estimator: {', '.join(ESTIMATORS)}; or module:Class. By default bayes; for "
            f"a curve, ml."
        ),
    ] = None
    mode: Annotated[
        str | None,
        Option(metavar="G|M", help="The thesis's method: calibrate by gradient descent or a grid."),
    ] = None
    volatility: Annotated[
        str | None, Option(help="A model of volatility that clusters: garch; or module:Class.")
    ] = None
    shocks: Annotated[
        str | None,
        Option(help=f"Shocks that are not normal: {', '.join(SHOCKS)}; or module:Class."),
    ] = None
    trend: Annotated[
        str | None,
        Option(help=f"A trend in the rate's moves: {', '.join(TRENDS)}; or module:Class."),
    ] = None
    factors: Annotated[int | None, Option(help="The number of factors of multi-vasicek.")] = None
    setting: Annotated[
        list[str] | None,
        Option("--set", metavar="NAME=VALUE", help="An estimator's setting, such as draws=2000."),
    ] = None
    prior: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=DISTRIBUTION",
            help="A scipy.stats prior, such as 'kappa=gamma(2, scale=2)'.",
        ),
    ] = None
    fixed: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUE", help="Hold a parameter at a value, such as gamma=0.5."),
    ] = None
    exog: Annotated[
        list[str] | None,
        Option(metavar="NAME=COLUMN", help="The column of SOURCE for an exogenous series."),
    ] = None
    shift: Annotated[Any, rate_option("Model the rate plus this, to allow rates at zero.")] = 0.0
    dt: Annotated[
        str | None, Option(help="The years in one step, such as 1/252, for rates without dates.")
    ] = None
    n_paths: Annotated[
        int | None, Option("--paths", help="The number of simulated paths; by default 1000.")
    ] = None
    seed: Annotated[int | None, Option(help="Makes the result repeatable.")] = None
    save: Annotated[Path | None, Option(help="Save the fit, as .json.")] = None
    load: Annotated[Path | None, Option(help="Use a saved fit, in place of fitting.")] = None
    apply: Annotated[
        bool, Option("--apply", help="Use the estimates of --load on the rates of SOURCE.")
    ] = False

    def __post_init__(self) -> None:
        reserve(self.save, (".json",))
        if self.apply and not self.load:
            raise SettingError("--apply uses the estimates of a saved fit. Name one with --load.")

    @property
    def paths(self) -> int:
        """--paths, or its default."""
        return 1000 if self.n_paths is None else self.n_paths

    @cached_property
    def loaded(self) -> Any:
        """The fit of --load, with the --paths and the --seed that are given."""
        from rfrate.core.checks import check_count
        from rfrate.core.seeds import check_seed

        if self.names_estimator or self.equation or self.dt or len(self.model or []) > 1:
            raise SettingError(
                "A saved fit has its model and its estimator already. Beside --load, give only "
                "--paths, --seed, and --model if the class is your own."
            )
        fit = rfrate.load(self.load, *replace(self, load=None, apply=False).classes())  # type: ignore[arg-type]
        if self.n_paths is not None:
            fit.model.n_paths = check_count("--paths", self.n_paths)
        if self.seed is not None:
            fit.model.seed = check_seed(self.seed)
        echo(f"Loaded {fit!r}")
        return fit

    def refuse_files(self, reason: str) -> None:
        """Refuse --save and --load, where there is no one fit for them."""
        if self.save or self.load:
            raise SettingError(f"{reason}. Leave out --{'save' if self.save else 'load'}.")

    @property
    def is_chosen(self) -> bool:
        """Whether any option asks for a particular model or estimator."""
        return bool(self.model or self.names_estimator or self.equation or self.load or self.exog)

    @property
    def names_estimator(self) -> bool:
        """Whether any option says how to fit."""
        return bool(self.estimator or self.mode or self.setting or self.prior)

    @property
    def equation(self) -> dict[str, Any]:
        """Those of a model's `shift`, `n_factors`, `fixed` and components that are given."""
        given: dict[str, Any] = {"shift": self.shift} if self.shift else {}
        if self.factors is not None:
            given["n_factors"] = self.factors
        if self.fixed:
            given["fixed"] = parsed_params(",".join(self.fixed), "--fixed")
        if self.volatility:
            given["volatility"] = find_class(
                "volatility", self.volatility, VOLATILITIES, rfrate.Volatility
            )()
        if self.shocks:
            given["shocks"] = find_class("kind of shocks", self.shocks, SHOCKS, rfrate.Shocks)()
        if self.trend:
            given["trend"] = find_class("trend", self.trend, TRENDS, rfrate.Trend)()
        return given

    @property
    def step(self) -> float | None:
        """--dt as a number."""
        return None if self.dt is None else number("--dt", self.dt)

    def classes(self, *defaults: str) -> "list[type[RfRate]]":
        """The class of each --model."""
        if self.load:
            return [type(self.loaded.model)]
        bases = (rfrate.RfRate, rfrate.CurveModel)
        return [find_class("model", name, MODELS, *bases) for name in self.model or defaults]

    def one_class(self) -> "type[RfRate]":
        """The class of the only --model: Vasicek, unless another is named."""
        first, *others = self.classes("vasicek")
        if others:
            raise SettingError("This command takes one --model. fit and backtest take several.")
        return first

    def named_classes(self, *defaults: str) -> "dict[str, type[RfRate]]":
        """The same by name: the class's own, or as it was typed where two share one."""
        typed = dict(zip(self.classes(*defaults), self.model or defaults, strict=True))
        names = [cls.__name__ for cls in typed]
        return {
            typed[cls] if names.count(name) > 1 else name: cls
            for cls, name in zip(typed, names, strict=True)
        }

    def name_of(self, typed: str, names: Collection[str]) -> str:
        """The one of `names`, which are several models', that --against means."""
        if len(names) < 2:
            raise SettingError("--against needs a second --model to measure against it.")
        known = {name.lower(): name for name in names}
        if typed.lower() not in known and typed in (self.model or []):
            typed = replace(self, model=[typed]).one_class().__name__
        return known.get(typed.lower(), typed)

    def series(self, data: Input, *classes: type) -> "dict[str, pd.Series] | None":
        """The columns of --exog, by the names under which `classes` read them."""
        from rfrate.dynamics.exogenous import declared_series

        columns = assignments("--exog", self.exog)
        for cls in classes:
            if missing := [name for name in declared_series(cls) if name not in columns]:
                raise SettingError(
                    f"{cls.__name__} reads the series {missing[0]!r}. Name its column, as in "
                    f'--exog "{missing[0]}=6 Mo".'
                )
        if not columns:
            return None
        if data.source in (None, "-"):
            raise SettingError("--exog names columns of a file. Give one as SOURCE.")
        found = replace(data, column=list(columns.values()), since=None).columns()
        return dict(zip(columns, found, strict=True))

    def build(self, cls: type, rates: Any, **options: Any) -> "RfRate":
        """A model of the class `cls` on `rates`. It refuses an option that `cls` does not take."""
        from rfrate.core.makers import Maker

        if self.load:
            raise SettingError("This command builds a model of its own. Leave out --load.")
        if self.exog and "exog" not in options:
            raise SettingError("This command has no use for other series. Leave out --exog.")
        given = {"dt": self.step, **options, **self.equation}
        usual = {"n_paths": self.paths, "seed": self.seed}
        model = Maker(cls).build(rates, self.options_for(cls, given, usual), self.seed)
        if self.shift and rates is not None and is_shift_idle(model):
            warn(
                f"--shift changes only the alpha of {cls.__name__}, and none of its forecasts or "
                "prices. It is for a model of positive rates, such as cir.",
                DataWarning,
            )
        return model

    def options_for(
        self, cls: type, given: dict[str, Any], usual: dict[str, Any]
    ) -> dict[str, Any]:
        """All of `given` that are not None, and those of `usual` that `cls` takes."""
        from rfrate.core.makers import Maker

        given = {name: value for name, value in given.items() if value is not None}
        taken = Maker(cls).taken(usual | given)
        if refused := [name for name in given if name not in taken]:
            flag = refused[0].removeprefix("n_")
            raise SettingError(f"{cls.__name__} takes no {refused[0]}. Leave out --{flag}.")
        return taken

    def fit(
        self, data: Input, curve: str | None = None, takes_market: bool = False, **options: bool
    ) -> Any:
        """The fit of --load, or else that of `model_on` the source, which takes the `options`."""
        if not self.load:
            return self.fitted(self.model_on(data, curve, **options))
        if curve is not None:
            raise SettingError(
                "A saved fit has its curve already, or takes none. Leave out --curve."
            )
        if not (takes_market or isinstance(self.loaded, rfrate.BaseFit)):
            raise SettingError(
                f"{self.load} is a market calibration. Give it to price or scenarios."
            )
        if self.apply:
            if not isinstance(self.loaded, rfrate.Fit):
                raise SettingError("--apply is for a fit of one rate. Fit this one afresh.")
            data.curve(None)
            return self._saved(self.loaded.apply(data.rates(), exog=self.series(data)))
        return self._saved(continued(self.loaded, data, self.series(data)))

    def model_on(
        self,
        data: Input,
        curve: str | None = None,
        *,
        with_curve: bool = True,
        short_rate: bool = False,
    ) -> Any:
        """The one --model on what it needs of the source: the rates, a curve too, or the table.

        With `short_rate`, the rates of a table of yields are by default those of three months.
        """
        cls = self.one_class()
        if is_of_whole_curve(cls) and curve in (None, data.source):
            return self.build_on_table(cls, whole_table(data, cls.__name__))
        if with_curve and takes_curve(cls):
            return self.build_on_curve(cls, *rates_and_curve(data, curve))
        if curve is not None:
            raise SettingError(
                f"{cls.__name__} takes no curve here. Leave out --curve, or choose a model that is "
                "fitted to one, such as hull-white."
            )
        if short_rate:
            rates = rates_and_curve(data, None)[0]
            return self.build(cls, rates, units=units_of(rates))
        data.curve(None)
        return self.build(cls, data.rates(), exog=self.series(data, cls))

    def build_on_table(self, cls: type, yields: Any) -> Any:
        """A model of the whole curve."""
        model = self.build(cls, yields, units=units_of(yields))
        echo(f"Fitting the whole curve.{par_note(yields)}")
        return model

    def build_on_curve(
        self, cls: "type[RfRate]", rates: Any, yields: Any, units: str | None = None
    ) -> "RfRate":
        """A model that is fitted to `yields`; or, with a warning, one that has no curve."""
        if yields is not None:
            units = units or units_of(*(table for table in (rates, yields) if table is not None))
        if yields is None or units is None:
            remedy = "Name one with --curve" if yields is None else "Add --units to use the file's"
            warn(
                f"{cls.__name__} has no yield curve, so its drift does not follow the market. "
                f"{remedy}.",
                DataWarning,
            )
            return self.build(cls, rates, units=units)
        model = self.build(cls, rates, curve=yields, units=units)
        day = f" of {model.curve.date:%Y-%m-%d}" if model.curve and model.curve.date else ""
        echo(f"The drift follows the curve{day}.{par_note(yields)}")
        return model

    def fitted(self, model: "rfrate.RfRate") -> Any:
        """The fit of `model` by `estimator_for` it, saved if --save asks."""
        return self._saved(model.fit(self.estimator_for(model)))

    def estimator_for(self, model: "rfrate.RfRate") -> "Estimator | None":
        """The estimator that the options name, or else the one that calls the model's overrides."""
        from rfrate.estimators.default import estimator_for

        chosen = self.chosen_estimator() if self.names_estimator else None
        return chosen if is_of_whole_curve(type(model)) else estimator_for(model, chosen)

    def chosen_estimator(self) -> "Estimator":
        """--estimator or --mode, with the --set and --prior options."""
        name = self.estimator or ("mse" if self.mode else "bayes")
        cls = find_class("estimator", name, ESTIMATORS, rfrate.Estimator)
        pairs = assignments("--set", self.setting).items()
        settings = {name.replace("-", "_"): literal(text) for name, text in pairs}
        if self.mode:
            settings["mode"] = self.mode.upper()
        if self.prior:
            laws = assignments("--prior", self.prior)
            settings["prior"] = {name: distribution(text) for name, text in laws.items()}
        known = inspect.signature(cls).parameters
        if unknown := [name for name in settings if name not in known]:
            offered = f"Its settings are {', '.join(known)}" if known else "It has none"
            raise SettingError(f"{cls.__name__} has no setting {unknown[0]!r}. {offered}.")
        return cls(**settings)

    def _saved(self, fit: "rfrate.BaseFit") -> Any:
        if self.save is not None:
            fit.save(self.save)
            echo(f"Wrote {self.save}")
        return fit


def takes_curve(cls: type) -> bool:
    """Whether the drift of `cls` is fitted to a curve."""
    from rfrate.core.makers import Maker

    return Maker(cls).takes("curve")


def is_of_whole_curve(cls: type) -> bool:
    """Whether `cls` is fitted to a table of yields, and not to one series."""
    return issubclass(cls, rfrate.CurveModel)


def is_shift_idle(model: "RfRate") -> bool:
    """Whether the equation is the same at every level, so that a shift moves only its `alpha`."""
    form = model.plain.linear_form()
    return bool(model.shift and form and form.exponent == 0)


def refuse_idle_shift(model: "RfRate", *, has_options: bool = True) -> None:
    """Refuse a --shift that changes no price, since a user may well take it for a shock."""
    is_repriced = model.curve is not None
    if (is_shift_idle(model) and (is_repriced or model.has_data)) or not has_options:
        raise SettingError(
            f"--shift has no effect here: it lets a model of positive rates take lower ones, and "
            f"does not move the curve of {type(model).__name__}. Leave it out."
        )
