"""``rfrate forecast``."""

from typing import Annotated

from typer import Option, echo

import rfrate
from rfrate.cli.inputs import CurveSource, Input
from rfrate.cli.modelling import Modelling
from rfrate.cli.outputs import Output
from rfrate.errors import SettingError


def forecast(
    data: Input,
    modelling: Modelling,
    output: Output,
    horizon: Annotated[int, Option(min=1, help="The number of steps ahead.")] = 40,
    level: Annotated[float, Option(help="The band's probability.")] = 0.95,
    curve: CurveSource = None,
) -> None:
    """Forecast a rate, with a band.

    This is the recommended forecast, unless --model or --estimator asks for another.
    """
    if not modelling.is_chosen:
        result = rfrate.forecast(
            data.rates(),
            horizon,
            curve=data.curve(curve),
            level=level,
            seed=modelling.seed,
            n_paths=modelling.paths,
        )
    elif curve is not None:
        raise SettingError(
            "--curve is for the recommended forecast. Leave out --model and --estimator."
        )
    else:
        cls, estimator = modelling.one_class(), modelling.chosen_estimator()
        result = modelling.build(cls, data.rates()).fit(estimator).forecast(horizon, level)
    echo(f"\n{result}")
    output.save(result.to_frame(), result.plot)
