"""The report on a book."""

from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from rfrate.data.amounts import in_words
from rfrate.data.frequency import describe_span
from rfrate.data.maturities import maturity_label
from rfrate.plots.curves import bar_chart
from rfrate.report.charts import wide_chart
from rfrate.report.document import Document, Section
from rfrate.risk.book_report import BookReport

_LARGEST = 15
_HEADS = {
    "instrument": "Type",
    "maturity": "Years",
    "clean_price": "Clean price",
    "dv01": "DV01",
}


def book_document(report: BookReport) -> Document:
    """Value, key rates, shocks, value at risk and positions."""
    gross, risk = report.positions["value"].abs().sum(), report.risk
    money = "{:,.0f}" if gross > 1e5 else "{:,.2f}" if gross > 100 else "{:,.4f}"
    small = "{:,.0f}" if gross > 1e7 else "{:,.2f}" if gross > 1e3 else "{:,.6f}"
    worst, loss = report.stress["change"].idxmin(), -report.stress["change"].min()
    verdict = f"The book is worth {in_words(report.value, money)}. " + (
        f"The worst shock, {worst}, loses {in_words(loss, money)}."
        if loss > 0
        else "No shock loses."
    )
    keys = report.dv01.rename(maturity_label).rename_axis("Maturity").to_frame("DV01")
    key_chart = partial(_bars, keys["DV01"], "DV01 by maturity")
    stress = _headed(report.stress).rename_axis("Shock")
    sections = [
        Section("Summary", _headed(report.to_frame()).rename_axis("Figure"), {"Amount": money}),
        Section(
            "Key rates",
            keys,
            {"DV01": small},
            "The loss if the zero rate at one maturity rises by one basis point.",
            [
                wide_chart(
                    key_chart,
                    1 + 0.22 * min(len(keys), 30),
                    "A bar to the right loses as rates rise.",
                )
            ],
        ),
        Section(
            "Shocks",
            stress,
            {"Value": money, "Change": money},
            "Each shock is instant. Bonds keep their spreads, and options are revalued.",
            [wide_chart(report.plot, 1.2 + 0.28 * len(stress), "A bar to the left is a loss.")],
        ),
    ]
    if risk is not None:
        verdict += (
            f" Over {describe_span(risk.years)}, a loss exceeds "
            f"{in_words(risk.value_at_risk, money)} with a chance of {100 * (1 - risk.level):.3g}%."
        )
        caption = "The profit on each simulated path of the curve, with the interest earned."
        sections.append(Section("Value at risk", charts=[wide_chart(risk.plot, 3.6, caption)]))
    formats = dict.fromkeys(("Years", "Duration", "Convexity"), "{:,.2f}") | {
        "Quantity": "{:,.10g}"
    }
    formats |= dict.fromkeys(("Coupon", "Strike", "Spread"), "{:.3%}")
    formats |= {"Clean price": "{:,.3f}", "Price": "{:,.4f}", "Value": money, "DV01": small}
    count = len(report.positions)
    remark = f"The {_LARGEST} largest of {count:,}" if count > _LARGEST else "The largest first"
    largest = _headed(report._largest(_LARGEST).dropna(axis=1, how="all"))
    positions = _headed(
        report.positions[["instrument", *report.positions.columns.drop("instrument")]]
    )
    sections.append(
        Section("Positions", positions, formats, f"{remark}, by value or DV01.", page_rows=largest)
    )
    verdict = f"{verdict} {report._sizes}".strip()
    return Document("Interest-rate risk of the book", verdict, sections, report.notes)


def _bars(amounts: pd.Series, title: str, ax: Axes) -> Axes:
    return bar_chart(amounts, title=title, ax=ax)


def _headed(table: pd.DataFrame) -> pd.DataFrame:
    return table.rename(columns=lambda name: _HEADS.get(name, name.capitalize())).rename_axis(
        "Name"
    )
