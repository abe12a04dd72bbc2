"""A backtest in words: what was run, who won, and what to keep in mind."""

import math
import textwrap
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from rfrate.backtesting.baselines import NO_CHANGE, OLS
from rfrate.backtesting.record import Record
from rfrate.backtesting.tables import score_table
from rfrate.errors import DataError, FitWarning

_SIGNIFICANT = 0.05
# A contender that fails more often than this would leave too few origins to rank the others on.
_MOST_FAILURES = 0.2
_LINE = 79


def count_origins(records: Sequence[Record]) -> int:
    """The number of origins, over all series."""
    return sum(len(record.splits.origins) for record in records)


def title(records: Sequence[Record]) -> str:
    """The heading."""
    names = [record.sample.name or "the rates" for record in records]
    return f"Backtest of {_listed(names)}"


def design(records: Sequence[Record]) -> str:
    """The origins, the horizon and the window, in a sentence."""
    sample, splits, n = records[0].sample, records[0].splits, count_origins(records)
    windows = splits.origins - splits.starts
    unwindowed = _listed(records[0].unwindowed) if splits.starts.any() else ""
    exception = f" ({unwindowed}: all earlier rates)" if unwindowed else ""
    if n == 1:
        return (
            f"Trained on {windows[0]:,} rates, {sample.place(splits.starts[0])} to "
            f"{sample.place(splits.origins[0] - 1)}{exception}, and tested on "
            f"{len(splits.steps):,}, {sample.place(splits.targets[0, 0])} to "
            f"{sample.place(splits.targets[0, -1])}."
        )
    span = f"{sample.place(splits.origins[0] - 1)} to {sample.place(splits.origins[-1] - 1)}"
    where = f"in {len(records)} series" if len(records) > 1 else f"from {span}"
    window = f"{windows[0]:,} rates" if np.ptp(windows) == 0 else "all earlier rates"
    ahead = _counted(int(splits.steps[-1]), "step")
    return f"{n:,} origins {where}. At each, models fit {window}{exception} and forecast {ahead}."


def verdict(records: Sequence[Record], level: float) -> str:
    """Who forecasts best, on the same origins, and whether that could be chance."""
    ranked = _rankable(records)
    table = score_table(ranked)
    name = str(table.index.drop(NO_CHANGE)[0])
    ratios, held = table["rmse_ratio"], table["coverage"]
    if ratios[name] == 1:
        sentence = f"nothing beats no change: {name} has the same RMSE"
    elif math.isinf(ratios[name]):
        sentence = "nothing beats no change, which made no error"
    else:
        if ratios[name] > 1:
            lead = f"nothing beats no change: the RMSE of the closest, {name},"
        elif _is_tested(ranked) and _p_values(ranked[0])[name] >= _SIGNIFICANT:
            lead = f"nothing clearly beats no change: the RMSE of the best, {name},"
        else:
            lead = f"{name} forecasts best: its RMSE"
        evidence = _evidence(ranked, name, ratios[name] < 1)
        sentence = f"{lead} is {_gap(ratios[name])} that of no change ({evidence})"
        if ratios[name] < ratios[OLS] < math.inf:
            sentence += f" and {_gap(ratios[name] / ratios[OLS])} that of OLS"
        if table["width"][name]:  # a point forecast has no band
            sentence += (
                f"; its {100 * level:g}% band held {held[name]:.0%} of outcomes, against "
                f"{held[NO_CHANGE]:.0%} for no change"
            )
    sentence = f"{_scope(records, ranked)}{sentence}."
    return sentence if sentence.startswith(name) else sentence[0].upper() + sentence[1:]


def failure_notes(records: Sequence[Record]) -> list[str]:
    """For those that failed alike: how often, what their rows then mean, and the first reason."""
    alike: dict[Hashable, list[str]] = defaultdict(list)
    notes: dict[Hashable, str] = {}
    n = count_origins(records)
    for name in records[0].names:
        failures = [
            (record, each)
            for record in records
            for each in record.incidents
            if each.failed and each.contender == name
        ]
        if not failures:
            continue
        (record, first), count = failures[0], len(failures)
        origins = tuple((record.name, each.origin) for record, each in failures)
        key = origins, "" if first.category is DataError else name  # the same rates are at fault
        alike[key].append(name)
        extent = "every origin"
        if count < n:
            extent = (
                f"{count:,} of {n:,} origins. Scores and ratios cover the other {n - count:,} only"
            )
        where = record.sample.place(first.origin - 1)
        where += f" in {record.name}" if len(records) > 1 else ""
        notes.setdefault(key, f"failed at {extent}. At {where}: {first.message}")
    return [f"{_listed(alike[key])} {note}" for key, note in notes.items()]


def notes(records: Sequence[Record]) -> list[str]:
    """How the models were fitted, the failures, the warnings and a shared boundary date."""
    alike: dict[str, list[str]] = defaultdict(list)
    for name, method in records[0].methods:
        alike[method].append(name)
    found = [f"{_listed(names)}: fitted by {method}." for method, names in alike.items()]
    found += failure_notes(records)
    # Short windows often leave a parameter in doubt, and the scores show whether that mattered.
    warned = [
        each
        for record in records
        for each in record.incidents
        if not each.failed and each.category is not FitWarning
    ]
    if warned:
        counts = Counter(each.contender for each in warned)
        listed = ", ".join(f"{name} {count:,}" for name, count in counts.items())
        found.append(f"Warnings: {listed}. The first: {warned[0].message}")
    if any(record.splits.targets[0, 0] < record.splits.origins[0] for record in records):
        found.append("The last training date is also the first test date, and is scored as step 1.")
    return found


def legend(records: Sequence[Record], level: float) -> str:
    """What the columns of `shown_table` mean."""
    ratio = "Ratio is RMSE over that of no change"
    if len(records) > 1:
        ratio += ", as a geometric mean over the series"
    elif _is_tested(records):
        ratio += ", and p its Diebold-Mariano test"
    units = ", in percentage points" if records[0].sample.units == "percent" else ""
    return (
        f"RMSE and MAE are the errors of the mean and CRPS that of the whole distribution{units}. "
        f"{ratio}. Coverage and width are of the {100 * level:g}% band."
    )


def shown_table(records: Sequence[Record]) -> pd.DataFrame:
    """The scores as text. A star marks a row that covers fewer origins than the rest."""
    table = score_table(records)
    scale = table.loc[NO_CHANGE, "rmse"]
    decimals = max(2 - math.floor(math.log10(scale)), 0) if scale else 3
    shown = {
        "RMSE": _figures(table["rmse"], decimals),
        "Ratio": _figures(table["rmse_ratio"], 3),
        "p": _figures(_p_values(records[0]).reindex(table.index), 3),
        "MAE": _figures(table["mae"], decimals),
        "CRPS": _figures(table["crps"], decimals),
        "Coverage": _figures(100 * table["coverage"], 1, "%"),
        "Width": _figures(table["width"], decimals),
        "Failed": [f"{count:,}" for count in table["failed"]],
    }
    if not _is_tested(records):
        del shown["p"]
    return pd.DataFrame(shown, _starred(table)).replace({"p": {"0.000": "<0.001"}})


def shown_ratios(records: Sequence[Record]) -> pd.DataFrame:
    """The RMSE ratio as text, with a row for each series and a column for each contender."""
    order = score_table(records).index.drop(NO_CHANGE)
    rows = {}
    for record in records:
        table = score_table([record]).loc[order]
        stars = np.where(table["failed"] > 0, "* ", "")
        rows[record.name] = np.char.add(stars, _figures(table["rmse_ratio"], 3))
    return pd.DataFrame(rows, list(order)).T


def shown_tests(record: Record) -> pd.DataFrame:
    """Each Diebold-Mariano test that could be made, as "better" or "worse" and its p-value."""
    cells: dict[str, dict[str, str]] = {}
    for test in record.tests().dropna().itertuples():
        side = "better" if test.statistic < 0 else "worse"
        side = side if test.p_value < _SIGNIFICANT else "unclear"
        heading = f"{test.score.upper()} against {test.baseline.replace(NO_CHANGE, 'no change')}"
        cells.setdefault(heading, {})[test.contender] = f"{side}, {_p_text(test.p_value)}"
    return pd.DataFrame(cells, score_table([record]).index).fillna("-")


def summarise(records: Sequence[Record], level: float) -> str:
    """The whole as text for a terminal."""
    parts = [
        f"{_wrapped(title(records))}\n{_wrapped(design(records))}",
        _aligned(shown_table(records)),
        _wrapped(verdict(records, level)),
    ]
    if len(records) > 1:
        parts.insert(2, f"Ratio by series\n{_aligned(shown_ratios(records))}")
    parts.append("\n".join(map(_wrapped, [legend(records, level), *notes(records)])))
    return "\n\n".join(parts)


def _rankable(records: Sequence[Record]) -> list[Record]:
    """The records cut down to the contenders that seldom fail, and the origins that they share."""
    names = np.array(records[0].names)
    failed = np.concatenate([~record.made for record in records], axis=1)
    chosen = failed.mean(axis=1) <= _MOST_FAILURES
    if failed[chosen].any(axis=0).mean() > 0.5:
        chosen = ~failed.any(axis=1)
    cut = [record.restricted(names[chosen].tolist()) for record in records]
    return [record for record in cut if len(record.splits.origins)]


def _scope(records: Sequence[Record], ranked: Sequence[Record]) -> str:
    """The start of the verdict, where it does not cover every contender and origin."""
    scope = ""
    if left_out := [name for name in records[0].names if name not in ranked[0].names]:
        scope = f"leaving out {_listed(left_out)} for failing too often, "
    if (shared := count_origins(ranked)) < (n := count_origins(records)):
        who = "the rest all have" if left_out else "every contender has"
        scope += f"on the {shared:,} of {n:,} origins where {who} a forecast, "
    return scope


def _evidence(records: Sequence[Record], name: str, better: bool) -> str:
    if len(records) > 1:
        ahead = [score_table([record]).loc[name, "rmse_ratio"] < 1 for record in records]
        clear = [_p_values(record)[name] < _SIGNIFICANT for record in records]
        count = sum(c and a == better for a, c in zip(ahead, clear, strict=True))
        return f"by more than chance on {count} of {len(records)} series"
    p_value = _p_values(records[0])[name]
    if math.isnan(p_value):
        return "too few origins to rule out chance"
    doubt = "is unlikely to" if p_value < _SIGNIFICANT else "could"
    return f"{_p_text(p_value)}, which {doubt} be chance"


def _is_tested(records: Sequence[Record]) -> bool:
    return len(records) == 1 and _p_values(records[0]).notna().any()


def _p_text(p_value: float) -> str:
    return "p<0.001" if p_value < 0.001 else f"p={p_value:.{3 if p_value < 0.1 else 2}f}"


def _p_values(record: Record) -> pd.Series:
    tests = record.tests()
    wanted = (tests["baseline"] == NO_CHANGE) & (tests["score"] == "rmse")
    return tests[wanted].set_index("contender")["p_value"]


def _starred(table: pd.DataFrame) -> list[str]:
    return [f"{name} *" if failed else str(name) for name, failed in table["failed"].items()]


def _figures(values: pd.Series, decimals: int, unit: str = "") -> list[str]:
    return [
        "-" if math.isnan(x) else f"{x:.{decimals}f}{unit}" if x < 1e6 else f"{x:.1e}"
        for x in values
    ]


def _gap(ratio: float) -> str:
    percent = 100 * abs(ratio - 1)
    return f"{percent:{',.0f' if percent >= 9.5 else '.2g'}}% {'below' if ratio < 1 else 'above'}"


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def _aligned(table: pd.DataFrame) -> str:
    widths = {name: max(len(name), *map(len, cells)) + 1 for name, cells in table.items()}
    return table.to_string(col_space=widths, line_width=150)


def _wrapped(text: str) -> str:
    return textwrap.fill(text, _LINE, break_on_hyphens=False)
