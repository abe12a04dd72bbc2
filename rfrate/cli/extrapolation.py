"""The options that take a curve to an ultimate forward rate."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option, echo

import rfrate
from rfrate.cli.books import refuse_unless
from rfrate.cli.inputs import by_maturity, rate_option
from rfrate.errors import SettingError

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Ultimate:
    """How the curve goes on after its liquid quotes."""

    ufr: Annotated[Any, rate_option("Extrapolate to this ultimate forward rate, such as 3.3%.")] = (
        None
    )
    last_liquid: Annotated[
        float | None, Option(help="Smith-Wilson's last liquid point; by default the last quote.")
    ] = None
    first_smoothing_point: Annotated[
        float | None, Option(help="Extrapolate from these years by Smith-Wilson's successor.")
    ] = None
    ufr_weights: Annotated[
        str | None,
        Option(
            metavar="YEARS:SHARE,...",
            help="Weights of the last liquid forward rate by maturity, such as 20:0.6,30:0.4.",
        ),
    ] = None
    ufr_alpha: Annotated[
        float | None,
        Option(help="The speed of convergence to the ultimate forward rate, per year."),
    ] = None

    def __post_init__(self) -> None:
        refuse_unless(self, "--ufr", **vars(self))
        refuse_unless(
            self.first_smoothing_point, "--first-smoothing-point", ufr_weights=self.ufr_weights
        )
        if self.last_liquid and self.first_smoothing_point:
            raise SettingError(
                "--last-liquid and --first-smoothing-point are of two methods. Give one."
            )

    def __bool__(self) -> bool:
        return self.ufr is not None

    def curve(self, yields: "pd.DataFrame") -> "rfrate.YieldCurve":
        """The last curve of `yields`, which record their units."""
        units = yields.attrs.get("units")
        if not self:
            return rfrate.YieldCurve.from_quotes(yields, units=units)
        if self.first_smoothing_point is None:
            terms = self.ufr, self.last_liquid, self.ufr_alpha
            curve = rfrate.YieldCurve.smith_wilson(yields, None, units, None, *terms)
        else:
            options: dict[str, Any] = {} if self.ufr_alpha is None else {"alpha": self.ufr_alpha}
            options["weights"] = self.ufr_weights and by_maturity("--ufr-weights", self.ufr_weights)
            curve = rfrate.YieldCurve.from_quotes(yields, units=units)
            curve = curve.extrapolate(self.ufr, self.first_smoothing_point, **options)
        echo("\n".join(repr(curve).splitlines()[:2]))
        return curve
