"""The options that save a command's table and its figure."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option, echo

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Output:
    """Where results go."""

    out: Annotated[Path | None, Option(help="Save the table, as .csv or .json.")] = None
    plot: Annotated[Path | None, Option(help="Save the figure, as .png, .svg or .pdf.")] = None

    def __post_init__(self) -> None:
        reserve(self.out)
        reserve(self.plot, (".png", ".svg", ".pdf"))

    def save(self, table: "pd.DataFrame", draw: Callable[[], Any]) -> None:
        """Write `table`, and the figure that `draw` makes, where the options ask for them."""
        if self.plot is not None:
            _save_figure(draw, self.plot)
        if self.out is not None:
            save_table(table, self.out)


def reserve(path: Path | None, suffixes: tuple[str, ...] | None = None) -> None:
    """Refuse a name that cannot be written, before any work is done. By default it is a table's."""
    from rfrate.data.writing import TABLE_SUFFIXES, check_destination

    if path is not None:
        check_destination(path, suffixes or TABLE_SUFFIXES)


def save_table(table: "pd.DataFrame", path: Path) -> None:
    """Write `table` and say so."""
    from rfrate.data.writing import write_table

    write_table(table, path)
    echo(f"Wrote {path}")


def _save_figure(draw: Callable[[], Any], path: Path) -> None:
    import matplotlib.pyplot as plt

    from rfrate.data.writing import replacing

    plt.switch_backend("Agg")  # a command needs no screen
    draw()
    with replacing(path) as scratch:
        plt.savefig(scratch, dpi=130)
    plt.close()
    echo(f"Wrote {path}")
