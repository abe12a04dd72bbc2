"""``rfrate simulate``."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Option, echo

from rfrate.cli.inputs import Input, assignments, number
from rfrate.cli.modelling import Modelling
from rfrate.cli.outputs import Output
from rfrate.errors import SettingError

if TYPE_CHECKING:
    import pandas as pd


def simulate(
    data: Input,
    modelling: Modelling,
    output: Output,
    params: Annotated[
        str | None, Option(metavar="NAME=VALUE,...", help="Such as kappa=0.5,theta=3,sigma=1.")
    ] = None,
    start: Annotated[float | None, Option(help="The first rate; by default the last read.")] = None,
    horizon: Annotated[int, Option(min=1, help="The number of steps.")] = 40,
    scheme: Annotated[str | None, Option(help="exact, euler or milstein.")] = None,
    substeps: Annotated[int | None, Option(help="Transitions within each step.")] = None,
) -> None:
    """Simulate paths of a model.

    The parameters are those of --params, or else those fitted to the rates. --out saves every path.
    """
    import pandas as pd

    from rfrate.plots.paths import paths_chart

    rates = data.rates() if params is None or data.source else None
    model = modelling.build(modelling.one_class(), rates, units=data.units)
    if start is None and rates is None:
        raise SettingError("Give the first rate with --start, or a file to take it from.")
    first = model.sample.values[-1] if start is None else start
    values = model.fit(modelling.chosen_estimator()).params if params is None else _parsed(params)
    paths = model.simulate(values, first, horizon, scheme, substeps=substeps)
    table = pd.DataFrame(paths.T, pd.RangeIndex(1, horizon + 1, name="step"), copy=False)
    table.columns = [f"path_{n}" for n in range(1, len(paths) + 1)]
    title = f"{type(model).__name__}, " + ", ".join(f"{k} = {v:.4g}" for k, v in values.items())
    echo(f"{title}\n{len(paths):,} paths of {horizon:,} steps of {model.dt:.4g}, from {first:g}\n")
    echo(_overview(table))
    units = data.units if rates is None else model.units
    output.save(table, lambda: paths_chart(paths, first, title=title, units=units))


def _parsed(params: str) -> Any:
    pairs = assignments("--params", params.split(","))
    return {name: number("--params", text) for name, text in pairs.items()}


def _overview(table: "pd.DataFrame") -> str:
    """The spread of the paths at ten steps along the way."""
    shown = table.iloc[:: -max(1, len(table) // 10)].iloc[::-1].T
    summary = shown.describe([0.025, 0.5, 0.975]).drop("count").T
    return summary.to_string(float_format="{:.5g}".format)
