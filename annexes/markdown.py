"""Print a study's results as Markdown."""

import pandas as pd


def print_table(title: str, cells: pd.DataFrame, corner: str = "") -> None:
    """A heading, and `cells`, which are text, as a table."""
    print(f"\n## {title}\n\n| {corner} | {' | '.join(cells)} |\n|---|{'---:|' * cells.shape[1]}")
    for row in cells.itertuples():
        print(f"| {' | '.join(row)} |", flush=True)
