"""The options that save a command's table and its figure."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option, echo

if TYPE_CHECKING:
    import pandas as pd

_FIGURE_SUFFIXES = (".png", ".svg", ".pdf", ".jpg")


@dataclass(frozen=True)
class Output:
    """Where results go. A name that cannot be written is refused before any work is done."""

    out: Annotated[Path | None, Option(help="Save the table, as .csv or .json.")] = None
    plot: Annotated[Path | None, Option(help="Save the figure, as .png, .svg or .pdf.")] = None

    def __post_init__(self) -> None:
        from rfrate.data.writing import TABLE_SUFFIXES, check_destination

        for path, suffixes in ((self.out, TABLE_SUFFIXES), (self.plot, _FIGURE_SUFFIXES)):
            if path is not None:
                check_destination(path, suffixes)

    def save(self, table: "pd.DataFrame", draw: Callable[[], Any] | None = None) -> None:
        """Write `table`, and the figure that `draw` makes, where the options ask for them."""
        from rfrate.data.writing import replacing, write_table

        if self.out is not None:
            write_table(table, self.out)
            echo(f"Wrote {self.out}")
        if self.plot is not None and draw is not None:
            import matplotlib

            matplotlib.use("Agg")
            import matplotlib.pyplot as plt

            draw()
            with replacing(self.plot) as scratch:
                plt.savefig(scratch, dpi=130)
            plt.close()
            echo(f"Wrote {self.plot}")
