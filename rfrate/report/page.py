"""A backtest as one HTML page that needs no other file and no network."""

import os

from rfrate.backtesting import summary
from rfrate.backtesting.result import Backtest
from rfrate.data.writing import check_destination, replacing
from rfrate.errors import SettingError

REPORT_SUFFIXES = (".html", ".htm")


def write_report(result: Backtest, path: str | os.PathLike[str]) -> None:
    """Write the verdict, the table, error by horizon, coverage and fan charts to `path`.

    Parameters
    ----------
    result : what `rfrate.backtest` returned.
    path : a name that ends in .html. The file is written whole or not at all.
    """
    from jinja2 import Environment, PackageLoader, StrictUndefined

    from rfrate.report.charts import fan_charts, overview_charts

    if not isinstance(result, Backtest):
        raise SettingError(
            f"A report needs the result of rfrate.backtest, not a {type(result).__name__}."
        )
    path = check_destination(path, REPORT_SUFFIXES)
    records = result._records
    several = len(records) > 1
    pages = Environment(
        loader=PackageLoader("rfrate.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = pages.get_template("page.html").render(
        title=summary.title(records),
        design=summary.design(records),
        verdict=result.verdict,
        table=summary.shown_table(records),
        legend=summary.legend(records, result.level),
        notes=summary.notes(records),
        ratios=summary.shown_ratios(records) if several else None,
        charts=overview_charts(result),
        series=[
            {
                "name": record.name,
                "verdict": summary.verdict([record], result.level),
                "table": summary.shown_table([record]),
                "tests": summary.shown_tests(record),
                "fans": fan_charts(result[record.name], every_contender=not several),
            }
            for record in records
        ],
    )
    with replacing(path) as scratch:
        scratch.write_text(page, encoding="utf-8", errors="replace")
