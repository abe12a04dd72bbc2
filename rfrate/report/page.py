"""A result as one HTML page that needs no other file and no network, or as a workbook."""

import os
from pathlib import Path

import pandas as pd

from rfrate.backtesting import summary
from rfrate.backtesting.result import Backtest
from rfrate.data.writing import check_destination
from rfrate.errors import SettingError
from rfrate.risk.book_report import BookReport
from rfrate.scenario_sets.result import Scenarios

REPORT_SUFFIXES = (".html", ".htm")


def write_report(
    result: Backtest | BookReport | Scenarios,
    path: str | os.PathLike[str],
    *,
    history: pd.DataFrame | pd.Series | None = None,
) -> None:
    """Write a report with the verdict, the tables and the charts of a result.

    Parameters
    ----------
    result : Backtest, BookReport or Scenarios
        What `rfrate.backtest`, `Portfolio.report` or `rfrate.scenarios` returned.
    path : str or path
        A name that ends in .html; or, for the tables of the last two, in .xlsx. The file is written
        whole or not at all.
    history : DataFrame, optional
        For scenarios: yields by date, whose figures stand beside the set's.
    """
    from rfrate.report.book import book_document
    from rfrate.report.scenarios import scenario_document

    if history is not None and not isinstance(result, Scenarios):
        raise SettingError("history= is for the report on a scenario set. Leave it out.")
    if isinstance(result, Backtest):
        _write_backtest(result, check_destination(path, REPORT_SUFFIXES))
    elif isinstance(result, BookReport):
        path = check_destination(path, (*REPORT_SUFFIXES, ".xlsx"))
        book_document(result).write(path)
    elif isinstance(result, Scenarios):
        path = check_destination(path, (*REPORT_SUFFIXES, ".xlsx"))
        scenario_document(result, history).write(path)
    else:
        raise SettingError(
            "A report needs the result of rfrate.backtest, Portfolio.report or rfrate.scenarios, "
            f"not a {type(result).__name__}."
        )


def _write_backtest(result: Backtest, path: Path) -> None:
    from rfrate.report.charts import fan_charts, overview_charts
    from rfrate.report.document import write_page

    records = result._records
    several = len(records) > 1
    write_page(
        path,
        "backtest.html",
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
