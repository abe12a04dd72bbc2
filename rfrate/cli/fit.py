"""``rfrate fit``."""

from typer import echo

from rfrate.cli.inputs import Input
from rfrate.cli.modelling import Modelling
from rfrate.cli.outputs import Output


def fit(data: Input, modelling: Modelling, output: Output) -> None:
    """Fit a model and print its estimates."""
    cls, estimator = modelling.one_class(), modelling.chosen_estimator()
    result = modelling.build(cls, data.rates()).fit(estimator)
    echo(f"\n{result.summary()}")
    output.save(result.table.rename_axis("parameter"))
