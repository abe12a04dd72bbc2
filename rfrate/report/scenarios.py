"""The report on a scenario set."""

from functools import partial
from typing import Any

import pandas as pd

from rfrate.report.charts import narrow_chart, wide_chart
from rfrate.report.document import Document, Section
from rfrate.scenario_sets import martingale, swaptions
from rfrate.scenario_sets.formats import as_text
from rfrate.scenario_sets.generator import Request
from rfrate.scenario_sets.result import Scenarios, describe, settings, some_of

_REMARKS = {
    "Shares of dates": "How often a yield is below zero, or the curve is inverted.",
    "Volatility by level": "Annualised, in basis points, by the level of the yield before each "
    "move.",
}


def scenario_document(
    drawn: Scenarios,
    history: Any = None,
    request: Request | None = None,
    tests: tuple[pd.DataFrame | None, pd.DataFrame | None] | None = None,
) -> Document:
    """The tests or the statistics, the fans and the settings.

    If `drawn` is only the start of a set, `request` and the two `tests` are those of the whole.
    """
    request, sections = request or drawn._request, []
    if tests is None and request.is_testable:
        tests = drawn._martingale_table(), drawn.swaption_test() if drawn._source else None
    prices, volatilities = tests or (None, None)
    heading, *_ = describe(request, drawn.name, drawn.units).splitlines()
    verdicts = [f"{heading}."]
    if prices is not None:
        verdicts.append(martingale.verdict(prices).splitlines()[0])
        sections.append(_martingale(prices))
    if volatilities is not None:
        verdicts.append(swaptions.verdict(volatilities).splitlines()[0])
        sections.append(_swaptions(volatilities))
    if history is not None or not sections:
        styles = {"Shares of dates": "{:.1%}", "Volatility by level": "{:.0f}"}
        for title, table in drawn.statistics(history).items():
            style = styles.get(title, "{:.2f}" if drawn.units == "percent" else "{:.4f}")
            remark = _REMARKS.get(title, f"Continuously compounded, {drawn.units}.")
            sections.append(
                Section(title.replace("of the", "of"), table, dict.fromkeys(table, style), remark)
            )
    fans = [narrow_chart(partial(drawn.plot, "rate"), "The short rate.")]
    if len(drawn.maturities):
        fans.append(narrow_chart(partial(drawn.plot, "yield"), "The yield of the last maturity."))
        fans.append(narrow_chart(partial(drawn.plot, "curve"), "The whole curve on the last date."))
    count = len(drawn.short_rate)
    sections.append(
        Section(
            "Fans",
            remark=f"Of the first {count:,} scenarios." if count < request.n_paths else "",
            charts=fans,
        )
    )
    if drawn._source is not None:
        about = settings(request, drawn._source, drawn.name, drawn.units)
        table = pd.Series({name: as_text(x) for name, x in about.items() if x is not None})
        remark = (
            "These settings repeat the set. To rebuild the curve, give its entry to "
            "YieldCurve.from_state."
        )
        sections.append(
            Section("Settings", table.rename_axis("Setting").to_frame("Value"), remark=remark)
        )
    return Document(f"{request.measure.capitalize()} scenarios", " ".join(verdicts), sections)


def _martingale(test: pd.DataFrame) -> Section:
    from rfrate.plots.scenarios import martingale_chart

    deflators = test.xs(0, level="maturity")
    shown = deflators.loc[some_of(deflators.index.to_numpy())].rename("{:.4g}".format)
    shown["passed"] = (
        shown["passed"]
        .map({True: "yes", False: "no"})
        .where(shown.pop("conclusive"), "cannot tell")
    )
    formats = dict.fromkeys(("price", "simulated", "std_error", "lower", "upper"), "{:.5f}")
    chart = wide_chart(
        lambda ax: martingale_chart(test, title="", ax=ax), 3.6, "Every price that is tested."
    )
    remark = f"The mean deflator beside today's price. {martingale.verdict(test)}"
    whole = test.reset_index("maturity")
    return Section(
        "Martingale test",
        whole,
        formats | {"z": "{:.2f}"},
        remark,
        [chart],
        shown.replace(float("inf"), None),
    )


def _swaptions(test: pd.DataFrame) -> Section:
    unit, scale = ("bp", 1e4) if test.attrs["volatility"] == "normal" else ("percent", 100)
    names = ["market", "model", "simulated", "std_error"]
    table = test.assign(**{name: scale * test[name] for name in names}).dropna(axis=1, how="all")
    expiries, tenors = (table.index.unique(at).sort_values().to_numpy() for at in (0, 1))
    is_shown = table.index.isin(some_of(expiries), 0) & table.index.isin(
        tenors[:: -max(1, len(tenors) // 3)], 1
    )
    is_far = swaptions.market_gaps(test).notna()
    passed = table["passed"].map({True: "yes", False: "no"})
    shown = table.assign(passed=passed.mask(is_far & table["passed"], "far from market"))
    shown = shown[is_shown | is_far | ~table["matches_model"]].drop(columns="matches_model")
    labels = [f"{expiry:.3g} into {tenor:.3g}" for expiry, tenor in shown.index]
    shown = shown.set_axis(labels).rename_axis("years")
    remark = f"{len(shown)} of {len(table)} volatilities, in {unit}. {swaptions.verdict(test)}"
    formats = dict.fromkeys([*names, "z"], "{:.1f}")
    return Section("Swaption test", table.reset_index("tenor"), formats, remark, page_rows=shown)
