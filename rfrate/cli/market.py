"""The rates, the curve or the table that a command's model needs from its source."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from typer import echo

import rfrate
from rfrate.cli.inputs import Input
from rfrate.errors import DataWarning, PricingError, ReadError, SettingError, warn

if TYPE_CHECKING:
    import pandas as pd

NO_UNITS = "The file does not state its units. Add --units percent or decimal."
_SHORT_RATE_YEARS = 0.25


def rates_and_curve(data: Input, source: str | None) -> "tuple[pd.Series, pd.DataFrame | None]":
    """The rates to fit, and the yields of --curve or else of the same file, if it has any.

    Of a table of yields, the rates are by default those nearest to three months.
    """
    if source not in (None, data.source):
        return data.rates(), data.curve(source)
    yields = own_curve(data, is_required=source is not None)
    if yields is None:
        data.curve(None)
        return data.rates(), None
    return column_of(data, yields), yields if yields.shape[1] > 1 else None


def own_curve(data: Input, *, is_required: bool = False) -> "pd.DataFrame | None":
    """The source as yields by date and maturity, or None if it holds something else."""
    try:
        return None if data.source is None else data.curve(data.source)
    except ReadError:
        if is_required or data.source == "-":  # standard input cannot be read again
            raise
        return None


def whole_table(data: Input, user: str) -> "pd.DataFrame":
    """The source as yields by date and maturity: all of them, or those of --column."""
    from rfrate.data.maturities import maturity_or_none

    yields = own_curve(data, is_required=True)
    if yields is None:
        raise SettingError(f"{user} needs a file of yields by date and maturity. Name one.")
    labels = {maturity_or_none(label): label for label in yields}
    for column in data.column or []:
        if column not in yields and maturity_or_none(column) not in labels:
            raise SettingError(f"No maturity {column!r}. Choose from {', '.join(yields)}.")
    chosen = [
        name if name in yields else labels[maturity_or_none(name)] for name in data.column or []
    ]
    return yields[chosen] if chosen else yields


def continued(fit: "rfrate.BaseFit", data: Input, exog: Any = None) -> Any:
    """A loaded fit as it is; or a particle filter's, after the later rates of the source."""
    import numpy as np

    data.curve(None)
    if data.units is not None:
        _state_units(fit.model, data.units)
    if data.source is None:
        data.no_rates()
        return fit
    if not isinstance(fit, rfrate.FilterFit):
        raise SettingError(
            "A saved fit holds its own data, and only a particle filter takes more. Add --apply to "
            "use its estimates on these rates, or leave out the file."
        )
    rates, sample = data.rates(), fit.model.sample
    if sample.dates is not None and rates.index.inferred_type == "datetime64":
        known, dates = sample.dates.tz_localize(None), rates.index.tz_localize(None)
        shared = sample.values[known.isin(dates)], rates[dates.isin(known)]
        is_same = np.allclose(*shared) if len(shared[0]) else sample.name in (None, rates.name)
        if not is_same:
            raise SettingError(
                f"The saved filter is of {sample.name}, and these rates ({rates.name}) do not go "
                "on from its own. Give the same series, or fit afresh without --load."
            )
        rates = rates[dates > known[-1]]
    echo(f"The filter goes on from {sample.place(len(sample) - 1)} with {len(rates):,} more rates.")
    return fit.update(rates, exog=exog) if len(rates) else fit


def _state_units(model: "rfrate.BaseModel", units: str) -> None:
    """Give a loaded model the units that it was fitted without."""
    from rfrate.data.units import resolve_units

    if model.units is None and isinstance(model, rfrate.RfRate):
        model._take(replace(model.sample, units=resolve_units(units)))
    if model.units != units:
        raise SettingError(f"The saved fit's units are {model.units}. Leave out --units.")


def par_note(yields: "pd.DataFrame") -> str:
    """A sentence to add where `yields` are taken as par only because nothing says."""
    from rfrate.curves.quotes import Quotes

    note = " Its quotes are assumed to be par yields; --quotes says otherwise."
    return note if Quotes.of(yields).assumed else ""


def units_of(*tables: "pd.Series | pd.DataFrame") -> str | None:
    """The units that any of `tables` states; or percent, with a warning, if a rate exceeds 1."""
    from rfrate.data.units import guessed_rate_units

    if stated := next(filter(None, (table.attrs.get("units") for table in tables)), None):
        return stated
    if guessed_rate_units(*tables) is None:
        return None
    warn(
        "The file does not state its units. They are taken as percent, since some rates exceed 1. "
        "Add --units to say so.",
        DataWarning,
    )
    return "percent"


def settle_units(yields: "pd.DataFrame") -> None:
    """Record `units_of` on `yields`, for a command that cannot do without them."""
    if (units := units_of(yields)) is None:
        raise PricingError(NO_UNITS)
    yields.attrs["units"] = units


def column_of(data: Input, yields: "pd.DataFrame") -> "pd.Series":
    """The rates of --column, by default the maturity of `yields` nearest to three months."""
    from rfrate.data.maturities import maturity_or_none
    from rfrate.data.units import note_scale

    labels = {years: label for label in yields if (years := maturity_or_none(label))}
    wanted = [maturity_or_none(column) for column in data.column or []]
    if labels and not wanted:
        wanted = [min(labels, key=lambda years: abs(years - _SHORT_RATE_YEARS))]
    if len(wanted) != 1 or wanted[0] not in labels or len(labels) < yields.shape[1]:
        return data.rates()
    rates = note_scale(yields[labels[wanted[0]]].dropna())
    echo(f"Fitting {rates.name}")
    return rates
