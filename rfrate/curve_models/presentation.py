"""A curve model's fit as text and as charts."""

from typing import Any

import pandas as pd

import rfrate
from rfrate.bases.fit import Charts
from rfrate.data.units import DECIMALS_PER_UNIT

_PERSISTENT = 0.3


def summary_parts(fit: "rfrate.CurveFit") -> tuple[list[str], list[str], list[str]]:
    """The model, the data, the estimates with their uncertainty, and the errors by maturity."""
    model, errors = fit.model, fit.error_table
    scale, unit = (1e4 * DECIMALS_PER_UNIT[model.units], " bp") if model.units else (1, "")
    errors[["mean", "rmse"]] *= scale
    heading = [
        f"{type(model).__name__} with {model.n_factors} "
        f"factor{'s' if model.n_factors > 1 else ''}, fitted by {fit.estimator!r}",
        _describe_data(model),
    ]
    body = [
        fit.table.to_string(float_format="{:.5g}".format, col_space=10),
        "",
        f"Market less model zero yields{unit and ', in basis points'}:",
        errors.to_string(float_format="{:.2f}".format if unit else "{:.3g}".format, col_space=10),
    ]
    lines = [
        f"Log-likelihood {fit.log_likelihood:.2f} (Kalman filter), AIC {fit.aic:.2f}, "
        f"BIC {fit.bic:.2f}, root mean square error {scale * fit.rmse:.3g}{unit}",
        *fit.notes(),
    ]
    if not model.persistent_errors and errors["persistence"].median() > _PERSISTENT:
        lines.append(
            "The errors persist. Forecasts carry them on, but the likelihood takes them as "
            "independent: the standard errors of QuasiMaximumLikelihood() allow for that."
        )
    if fit.on_bound:
        lines.append(
            f"At an end of their range, so without a true interval: {', '.join(fit.on_bound)}."
        )
    return heading, body, lines


def charts(fit: "rfrate.CurveFit") -> Charts:
    """The fit's four charts, and "all" for them together."""
    from rfrate.plots import curves, factors
    from rfrate.plots.style import new_grid

    model, panel = fit.model, fit.model.panel
    years = curves.plotted_maturities(model.maturities[-1])
    name = type(model).__name__
    panels: Charts = {
        "curve": lambda ax: curves.curve_chart(
            {name: fit.yield_curve(years)},
            quotes=pd.Series(model.observed[-1], model.maturities, name="Market").dropna(),
            title=f"Zero yields, {panel.sample.place(len(panel.sample) - 1)}",
            units=model.units,
            ax=ax,
        ),
        "loadings": lambda ax: factors.loadings_chart(
            pd.DataFrame(fit.loadings(years)[1], years, list(model.factor_names)), ax
        ),
        "factors": lambda ax: factors.factors_chart(fit.factors, model.units, ax),
        "errors": lambda ax: factors.errors_map(fit.errors[panel.table.labels], model.units, ax),
    }

    def together(_: Any) -> Any:
        axes = new_grid(2, 2, (5.5, 3.4))
        for chart, ax in zip(panels.values(), axes.flat, strict=True):
            chart(ax)
        return axes

    return {"all": together, **panels}


def _describe_data(model: "rfrate.CurveModel") -> str:
    table, sample = model.panel.table, model.panel.sample
    span = "" if sample.dates is None else f" from {sample.place(0)} to {sample.place(-1)}"
    missing = int((~model.observations.is_seen).sum())
    parts = [
        f"{len(table):,} dates{span}",
        f"{len(table.labels)} maturities" + (f" ({missing:,} yields missing)" if missing else ""),
        f"{table.quotes}{' (assumed)' if table.quotes.assumed else ''}",
        model.units,
    ]
    return ", ".join(filter(None, parts))
