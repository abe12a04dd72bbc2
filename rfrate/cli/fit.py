"""``rfrate fit``."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option, echo

import rfrate
from rfrate.cli.inputs import Input, parsed_params
from rfrate.cli.market import whole_table
from rfrate.cli.modelling import Modelling, is_of_whole_curve
from rfrate.cli.outputs import Output, echo_params, reserve, save_table
from rfrate.errors import SettingError

_KINDS = (
    "errors, coefficients, residuals, qq, pit, volatility or trend; for a posterior also pairs, "
    "and trace, pacf or path; for a whole curve all, curve, loadings, factors or errors."
)


@dataclass(frozen=True)
class Checks:
    """What to test of each fit."""

    diagnostics: Annotated[
        bool, Option("--diagnostics", help="Test the errors, and show how chains have mixed.")
    ] = False
    test: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUE", help="Wald's test of these values together."),
    ] = None
    mean_reversion: Annotated[
        bool, Option("--mean-reversion", help="An unbiased kappa, and the test of a unit root.")
    ] = False

    def show(self, fit: Any) -> None:
        """Print the tests that are asked for."""
        if (self.test or self.mean_reversion) and not isinstance(fit, rfrate.Fit):
            raise SettingError("--test and --mean-reversion are for a model of one rate.")
        if self.diagnostics:
            _show(fit.diagnostics(), "{:.3g}")
            if isinstance(fit, rfrate.ChainFit):
                _show(fit.mixing, "{:.3f}")
        if self.test:
            _show(fit.test(parsed_params(",".join(self.test), "--test")).to_frame().T, "{:.4g}")
        if self.mean_reversion:
            _show(fit.mean_reversion().to_frame().T, "{:.4g}")


def fit(
    data: Input,
    modelling: Modelling,
    output: Output,
    checks: Checks,
    against: Annotated[
        str | None, Option(help="The --model against which the others, or --fixed, are tested.")
    ] = None,
    plot_kind: Annotated[str | None, Option(help=f"What --plot draws: {_KINDS}")] = None,
    draws: Annotated[Path | None, Option(help="Save posterior draws, as .csv or .json.")] = None,
    latex: Annotated[Path | None, Option(help="Save the estimates side by side, as .tex.")] = None,
) -> None:
    """Fit a model and print its estimates.

    With several --model, the fits are ranked by AIC. --out then saves the ranking, and --plot and
    --draws are of the best fit.
    """
    from rfrate.data.writing import replacing

    reserve(draws)
    reserve(latex, (".tex",))
    fits = _fits(data, modelling)
    if against and len(fits) == 1:
        fits = _with_unrestricted(fits)
    against = against and modelling.name_of(against, fits)
    ranking = rfrate.compare(fits, against) if len(fits) > 1 else None
    best = fits[next(iter(fits)) if ranking is None else ranking.index[0]]
    posterior = best.draws
    if draws is not None and posterior is None:
        raise SettingError(
            f"{best.estimator!r} makes no draws. Leave out --draws, or choose --estimator bayes."
        )
    for each in fits.values():
        echo(f"\n{each.summary()}")
        if isinstance(each, rfrate.Fit) and each.model.units and each.model.sample.known_dt:
            echo_params(each.model, each.params)
        checks.show(each)
    if ranking is not None:
        _show(ranking, "{:.2f}", p_value="{:.3g}".format)
    table = best.table.rename_axis("parameter") if ranking is None else ranking
    output.save(table, lambda: best.plot(plot_kind))
    if draws is not None and posterior is not None:
        save_table(posterior.rename_axis("draw"), draws)
    if latex is not None:
        with replacing(latex) as scratch:
            scratch.write_text(rfrate.estimates_table(fits, against).to_latex(), encoding="utf-8")
        echo(f"Wrote {latex}")


def _fits(data: Input, modelling: Modelling) -> "dict[str, rfrate.BaseFit]":
    if modelling.load:
        return {"Saved": modelling.fit(data)}
    classes = modelling.named_classes("vasicek")
    modelling.chosen_estimator()  # a mistake in it need not wait for the file
    if len(classes) > 1:
        modelling.refuse_files("A file holds one fit, and these are several")
    return {name: modelling.fitted(model) for name, model in _models(data, modelling, classes)}


def _with_unrestricted(fits: dict[str, Any]) -> dict[str, Any]:
    """The one fit, and if it holds any parameters, the same with those free."""
    (held,) = fits.values()
    if not (isinstance(held, rfrate.Fit) and held.model.fixed):
        return fits
    free = held.model._unfixed
    return {type(free).__name__: free.fit(held.estimator), held.model.label: held}


def _models(data: Input, modelling: Modelling, classes: dict[str, Any]) -> list[tuple[str, Any]]:
    from rfrate.dynamics.exogenous import declared_series

    kinds = set(map(is_of_whole_curve, classes.values()))
    if len(kinds) > 1:
        raise SettingError(
            "Models of one rate and of the whole curve explain different data, so their "
            "likelihoods cannot be ranked. Fit them apart, or compare them with rfrate backtest."
        )
    if kinds == {True}:
        yields = whole_table(data, next(iter(classes)))
        return [(name, modelling.build_on_table(cls, yields)) for name, cls in classes.items()]
    data.curve(None)
    rates, series = data.rates(), modelling.series(data, *classes.values()) or {}
    read = {name: declared_series(cls) for name, cls in classes.items()}
    if unread := series.keys() - {each for names in read.values() for each in names}:
        raise SettingError(f"No model reads the series {min(unread)!r}. Leave it out of --exog.")
    return [
        (
            name,
            modelling.build(cls, rates, exog={each: series[each] for each in read[name]} or None),
        )
        for name, cls in classes.items()
    ]


def _show(table: Any, number: str, **formatters: Any) -> None:
    looks = {"float_format": number.format, "formatters": formatters, "na_rep": ""}
    echo(f"\n{table.to_string(index_names=False, **looks)}")
