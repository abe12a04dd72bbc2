"""A table as LaTeX that compiles, whatever its labels hold."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from numbers import Integral, Real
from typing import Any

import pandas as pd

_SPECIAL = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{sign: f"${sign}$" for sign in "<>|"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "[": "{[}",  # or the end of the row before would take it, as it would a star
    "*": "{*}",
    "−": "$-$",
    "√": r"$\surd$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
}
_CAPITALS = "ΓΔΘΛΞΠΣΥΦΨΩ"  # the others look Latin, and have no command


def latex_table(
    table: pd.DataFrame,
    caption: str | None,
    label: str | None,
    rules: Collection[int] = (),
    notes: Iterable[str] = (),
) -> str:
    """`table` for the booktabs package, with a short line below it for each of `notes`.

    There is a rule above each of the rows numbered in `rules`.
    """
    cells = table.map(_cell)
    cells.index, cells.columns = _labels(table.index), _labels(table.columns)
    text = cells.style.to_latex(
        column_format="l" * table.index.nlevels + "r" * table.shape[1],
        hrules=True,
        caption=caption and escaped(caption),
        label=label,
        position_float="centering" if caption or label else None,
        multirow_align="naive",
        multicol_align="c",
    )
    lines = text.splitlines()
    for row in sorted(rules, reverse=True):
        lines.insert(lines.index(r"\midrule") + 1 + row, r"\midrule")
    width, end = table.index.nlevels + table.shape[1], lines.index(r"\end{tabular}")
    lines[end:end] = [
        rf"\multicolumn{{{width}}}{{l}}{{\footnotesize {escaped(note)}}} \\" for note in notes
    ]
    return "\n".join(lines) + "\n"


def escaped(text: str) -> str:
    """`text` with LaTeX's own signs, and Greek letters, written as LaTeX takes them."""
    return "".join(map(_letter, text))


def _letter(letter: str) -> str:
    if letter in _CAPITALS or ("α" <= letter <= "ω" and letter not in "οςϲ"):
        name = unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
        return f"$\\{name.capitalize() if letter.isupper() else name}$"
    if "₀" <= letter <= "₉":
        return f"$_{unicodedata.digit(letter)}$"
    return _SPECIAL.get(letter, letter)


def _labels(index: pd.Index) -> pd.Index:
    levels = [index.get_level_values(level).map(_cell) for level in range(index.nlevels)]
    if len(levels) == 1:
        return levels[0].rename(None)
    return pd.MultiIndex.from_arrays(levels, names=[None] * len(levels))


def _cell(value: Any) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, pd.Timestamp):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, Real) and not isinstance(value, Integral):
        value = f"{float(value):,.0f}" if 1e4 <= abs(float(value)) < 1e15 else f"{value:.4g}"
    if not re.fullmatch(r"\(?-?[\d.,]+(e[-+]\d+)?\)?", text := str(value)):
        return escaped(text)
    text = re.sub(r"e\+?(-?)0*(\d+)", r"$\\times10^{\1\2}$", text)
    return re.sub(r"^(\(?)-", r"\1$-$", text)
