"""``rfrate fit``."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option, echo

import rfrate
from rfrate.cli.inputs import Input
from rfrate.cli.market import whole_table
from rfrate.cli.modelling import Modelling, is_of_whole_curve
from rfrate.cli.outputs import Output, echo_params, reserve, save_table
from rfrate.errors import SettingError

_KINDS = (
    "errors, residuals, qq, pit, volatility or trend; for a posterior also pairs, and trace, pacf "
    "or path; for a whole curve all, curve, loadings, factors or errors."
)


def fit(
    data: Input,
    modelling: Modelling,
    output: Output,
    diagnostics: Annotated[
        bool, Option("--diagnostics", help="Test the errors, and show how chains have mixed.")
    ] = False,
    plot_kind: Annotated[str | None, Option(help=f"What --plot draws: {_KINDS}")] = None,
    draws: Annotated[Path | None, Option(help="Save posterior draws, as .csv or .json.")] = None,
) -> None:
    """Fit a model and print its estimates.

    With several --model, the fits are ranked by AIC. --out then saves the ranking, and --plot and
    --draws are of the best fit.
    """
    reserve(draws)
    fits = _fits(data, modelling)
    ranking = rfrate.compare(fits) if len(fits) > 1 else None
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
        if diagnostics:
            _show(each.diagnostics(), "{:.3g}")
            if isinstance(each, rfrate.ChainFit):
                _show(each.mixing, "{:.3f}")
    if ranking is not None:
        _show(ranking, "{:.2f}")
    table = best.table.rename_axis("parameter") if ranking is None else ranking
    output.save(table, lambda: best.plot(plot_kind))
    if draws is not None and posterior is not None:
        save_table(posterior.rename_axis("draw"), draws)


def _fits(data: Input, modelling: Modelling) -> "dict[str, rfrate.BaseFit]":
    if modelling.load:
        return {"Saved": modelling.fit(data)}
    classes = modelling.named_classes("vasicek")
    modelling.chosen_estimator()  # a mistake in it need not wait for the file
    if len(classes) > 1:
        modelling.refuse_files("A file holds one fit, and these are several")
    return {name: modelling.fitted(model) for name, model in _models(data, modelling, classes)}


def _models(data: Input, modelling: Modelling, classes: dict[str, Any]) -> list[tuple[str, Any]]:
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
    rates = data.rates()
    return [(name, modelling.build(cls, rates)) for name, cls in classes.items()]


def _show(table: Any, number: str) -> None:
    echo(f"\n{table.to_string(float_format=number.format, index_names=False)}")
